"""HDF5 files of any layout, MATLAB 7.3 among them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import h5py
import numpy as np

from engine.core.record import Samples
from engine.io import limits
from engine.io.formats import native
from engine.io.formats.arrays import MATLAB_OBJECTS, Array, Path, Tree
from engine.io.formats.hdf5_data import (
    attributes_of,
    check_chunks,
    claimed_bytes,
    damage_reported,
    if_in_file,
    is_short_list,
    member,
    plain,
    stored_vectors,
)
from engine.io.source import Series, Source
from engine.io.stored import stays_on_disk

_MATLAB_ARRAYS = ("double", "single", "logical", "char", "cell", "struct", "int", "uint")


def read(source: Source) -> list[Series]:
    file = _opened(source)
    with damage_reported(source.path):
        ours = attributes_of(file).get("format") == native.FORMAT_NAME
    return native.read(source, file) if ours else _tree_of(source, file, matlab=False).series()


def read_matlab(source: Source) -> Tree:
    return _tree_of(source, _opened(source), matlab=True)


def _opened(source: Source) -> h5py.File:
    """Without a lock, so that a recording can be read as it grows. h5py closes it with its last data set."""
    with damage_reported(source.path):
        return h5py.File(source.path, "r", locking=False)


def _tree_of(source: Source, file: h5py.File, *, matlab: bool) -> Tree:
    walk = _Walk(Tree(source), matlab)
    with damage_reported(source.path):
        if not matlab and not source.options.variables:
            _count_quickly(file)
        walk.visit(file, ())
        walk.add_datasets()
    return walk.tree


def _count_quickly(file: h5py.File) -> None:
    """Refuse too many signals before the far slower walk that reads their attributes."""
    names: list[bytes] = []

    def note(name: bytes) -> None:
        names.append(name)
        limits.check_nesting(name.count(b"/") + 1)
        limits.check_objects(len(names))

    h5py.h5o.visit(file.id, note)
    vectors = 0
    for name in names if len(names) > limits.CHANNELS else ():
        item = h5py.h5o.open(file.id, name)
        if isinstance(item, h5py.h5d.DatasetID) and item.get_space().get_simple_extent_npoints() > 1:
            vectors += item.get_type().get_class() in (h5py.h5t.INTEGER, h5py.h5t.FLOAT)
            limits.check_channels(vectors - 1)


@dataclass
class _Walk:
    tree: Tree
    matlab: bool
    depth: int = 0
    vectors: int = 0
    seen: set[Any] = field(default_factory=set)
    datasets: list[tuple[Path, h5py.Dataset, dict[str, Any]]] = field(default_factory=list)

    def visit(self, item: h5py.HLObject | None, path: Path) -> None:
        source = self.tree.source
        source.progress.check()
        limits.check_nesting(len(path))
        if item is None:
            source.leave_out("/".join(path), "links and data in other files are not followed")
            return
        if item.id in self.seen:
            return
        self.seen.add(item.id)
        limits.check_objects(len(self.seen))
        attributes = attributes_of(item)
        if self.matlab and not str(attributes.get("MATLAB_class", "struct")).startswith(_MATLAB_ARRAYS):
            source.leave_out("/".join(path), MATLAB_OBJECTS)
        elif isinstance(item, h5py.Group):
            limits.check_objects(len(item))
            self.tree.facts.setdefault(path, {}).update(attributes)
            for name in item:
                if isinstance(name, str) and not (self.matlab and name.startswith("#")):
                    self.visit(member(item, name), (*path, name))
        elif isinstance(item, h5py.Dataset) and item.shape is not None and "MATLAB_empty" not in attributes:
            check_chunks(source, item)
            self._visit_dataset(item, path, attributes)

    def _visit_dataset(self, dataset: h5py.Dataset, path: Path, attributes: dict[str, Any]) -> None:
        is_text = h5py.check_string_dtype(dataset.dtype) or attributes.get("MATLAB_class") == "char"
        is_cell = self.matlab and h5py.check_ref_dtype(dataset.dtype) is h5py.Reference
        if (is_text or is_cell) and not is_short_list(dataset):
            self.tree.source.leave_out("/".join(path), "not numbers")
        elif is_text:
            self.tree.add_fact(path, _text_of(dataset))
        elif is_cell:
            self._visit_cell(dataset, path, is_field="MATLAB_class" not in attributes)
        elif dataset.dtype.names == ("real", "imag") or dataset.dtype.kind == "c":
            self.tree.source.leave_out("/".join(path), "complex numbers")
        elif dataset.dtype.kind in "biuf" or _numeric_fields(dataset):
            self.datasets.append((path, dataset, attributes))
            self.vectors += dataset.size > 1 and self.tree.source.selects(path)
            limits.check_channels(self.vectors - 1)
        else:
            self.tree.source.leave_out("/".join(path), "not numbers")

    def _visit_cell(self, dataset: h5py.Dataset, path: Path, *, is_field: bool) -> None:
        """A cell array, or one field of an array of structs."""
        items = [if_in_file(dataset.file[reference]) for reference in np.ravel(dataset[()])]
        texts = [
            i for i in items if isinstance(i, h5py.Dataset) and attributes_of(i).get("MATLAB_class") == "char"
        ]
        if not is_field and len(texts) == len(items) and all(map(is_short_list, texts)):
            self.tree.add_fact(path, [str(_text_of(text)) for text in texts])
            return
        for number, item in enumerate(items, 1):
            inner = (*path[:-2], f"{path[-2]}({number})", path[-1]) if is_field and len(path) > 1 else None
            self.depth += 1
            limits.check_nesting(self.depth)
            self.visit(item, inner or (*path[:-1], f"{path[-1]}{{{number}}}"))
            self.depth -= 1

    def add_datasets(self) -> None:
        source = self.tree.source
        size = sum(claimed_bytes(dataset) for path, dataset, _ in self.datasets if source.selects(path))
        limits.check_unpacked(size, source.size, in_memory=False)
        for path, dataset, attributes in source.progress.each(self.datasets, "Reading"):
            if dataset.size <= 1 or (source.selects(path) and not stays_on_disk(source, size)):
                fields = _numeric_fields(dataset)
                values = np.asarray(dataset.fields(fields)[()] if fields else dataset[()])
                self.tree.add_values(path, values.T if self.matlab else values, attributes)
            else:
                self.tree.arrays += self._stored(path, dataset, attributes)

    def _stored(self, path: Path, dataset: h5py.Dataset, attributes: dict[str, Any]) -> list[Array]:
        source, shape = self.tree.source, dataset.shape
        if fields := _numeric_fields(dataset):
            columns = stored_vectors(source, dataset, 0, fields)
            return [
                Array((*path, name), shape, lambda _, column=column: [column], attributes)  # type: ignore[misc]
                for name, column in zip(fields, columns, strict=True)
            ]

        def vectors(axis: int) -> list[Samples]:
            if not self.matlab:
                return stored_vectors(source, dataset, axis)
            # MATLAB's axes are the other way round.
            axis = len(shape) - 1 - axis
            found = stored_vectors(source, dataset, axis)
            return [
                found[place]
                for place in np.arange(len(found)).reshape(shape[:axis] + shape[axis + 1 :]).T.flat
            ]

        return [Array(path, shape[::-1] if self.matlab else shape, vectors, attributes)]


def _numeric_fields(dataset: h5py.Dataset) -> list[str]:
    names = (dataset.dtype.names or ()) if dataset.ndim <= 1 else ()
    return [name for name in names if dataset.dtype[name].kind in "biuf"]


def _text_of(dataset: h5py.Dataset) -> Any:
    if "MATLAB_empty" in dataset.attrs:
        return ""
    if dataset.dtype.kind != "u":
        return plain(dataset[()])
    rows = np.atleast_2d(dataset[()].T).astype("<u2")
    return plain([row.tobytes().decode("utf-16-le", "replace") for row in rows])
