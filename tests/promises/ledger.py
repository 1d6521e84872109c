"""The stored lists of what is promised, and what would break one.

A line of a list is `subject: word word ...`. Each word is something that the subject offers, and must go on
offering. A word after `!` is something that it demands, and a subject may never demand more than it did.
"""

from pathlib import Path

FOLDER = Path(__file__).parent / "listed"
COMMAND = "python -m tests.promises"


def read(name):
    path = FOLDER / f"{name}.txt"
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    return {subject: words.split() for subject, _, words in (f"{line} ".partition(": ") for line in lines)}


def write(name, promises):
    lines = [" ".join([f"{subject}:", *words]) + "\n" for subject, words in sorted(promises.items())]
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / f"{name}.txt").write_text("".join(lines), encoding="utf-8", newline="\n")


def stem(word):
    return word.removesuffix("[]").removesuffix("{}").removesuffix("?")


def offers(words, word):
    """A JSON key that is null, `key?`, may have any shape."""
    return any(
        word == other or (stem(word) == stem(other) and "?" in (word[-1], other[-1])) for other in words
    )


def merged(old, new):
    words = list(dict.fromkeys([*old, *new]))
    shaped = {stem(word) for word in words if word[-1] != "?"}
    return [word for word in words if word[-1] != "?" or stem(word) not in shaped]


def broken(promised, present):
    for subject, words in promised.items():
        if subject not in present:
            yield f"{subject} is gone"
            continue
        now = present[subject]
        yield from (
            f"{subject} has lost {word}" for word in words if word[0] != "!" and not offers(now, word)
        )
        yield from (f"{subject} now needs {word[1:]}" for word in now if word[0] == "!" and word not in words)


def extended(promised, present):
    """With all that is offered now, and without the demands that have been dropped."""
    kept = {subject: [word for word in words if word[0] != "!"] for subject, words in promised.items()}
    return promised | {subject: merged(kept.get(subject, []), words) for subject, words in present.items()}


def unlisted(promised, present):
    whole = extended(promised, present)
    return [
        subject
        for subject in whole
        if subject not in promised or set(whole[subject]) != set(promised[subject])
    ]
