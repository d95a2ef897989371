"""RSiena's short names, each with the family and the options that it stands for."""

from __future__ import annotations

from netdyn.siena import behavior_names, cross_names, drift_names, network_names

ENTRIES = {
    name: entry._replace(arguments=arguments)
    for table in (network_names.TABLE, cross_names.TABLE, behavior_names.TABLE, drift_names.TABLE)
    for arguments, entries in table.items()
    for name, entry in entries.items()
}
