"""Live sources, the recorder, running statistics and alarms. Scripts use them through the record analysis."""

__all__: list[str] = []
