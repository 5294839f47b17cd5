"""The memory and the cores that this process may use, which in a container or under SLURM are less than the node's."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

THREAD_VARIABLES = [f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")]
_SELF = Path("/proc/self")
# A line of /proc/self/cgroup: its controllers and its path.
_MEMBERSHIP = r"(?m)^\d+:([^:\n]*):(.*)$"
# A control group's line of /proc/self/mountinfo: its root, mount point, type and options.
_MOUNT = r"(?m)^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$"


def memory(process: Path = _SELF) -> float:
    """Bytes: the least of the machine's memory, `ulimit -v`, `ulimit -d` and the limits of the control groups."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ImportError):
        import resource

        limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for group in _groups("memory", process):
        limits += _numbers(group / "memory.max", group / "memory.limit_in_bytes")
    return min(limit for limit in limits if limit > 0)  # No limit is written as -1.


def visible_cores() -> int:
    """The cores that the process may run on. Libraries start a thread for each, whatever the quota."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cores(process: Path = _SELF) -> int:
    """The visible cores, or fewer if a control group grants less processor time."""
    count = visible_cores()
    for group in _groups("cpu", process):
        numbers = _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
        if len(numbers) == 2 and min(numbers) > 0:
            quota, period = numbers
            count = min(count, math.ceil(quota / period))
    return count


def _groups(controller: str, process: Path) -> Iterator[Path]:
    """The folders of the process's control group and of those above it, whose limits bind it too."""
    paths = _group_paths(controller, process)
    for root, mount_point, version, options in re.findall(_MOUNT, _text(process / "mountinfo")):
        has_controller = version == "cgroup2" or controller in options.split(",")
        if version not in paths or not has_controller:
            continue
        # A container's mount shows only the part of the tree below `root`.
        if paths[version].is_relative_to(_unescaped(root)):
            inner = paths[version].relative_to(_unescaped(root))
            for level in (inner, *inner.parents):
                yield Path(_unescaped(mount_point), level)


def _group_paths(controller: str, process: Path) -> dict[str, PurePosixPath]:
    """The path of the process's control group, by the type of its file system: cgroup or cgroup2."""
    paths = {}
    for controllers, path in re.findall(_MEMBERSHIP, _text(process / "cgroup")):
        if not controllers:
            paths["cgroup2"] = PurePosixPath(path)
        elif controller in controllers.split(","):
            paths["cgroup"] = PurePosixPath(path)
    return paths


def _unescaped(field: str) -> str:
    """A path of mountinfo, which writes spaces and the like in octal."""
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), field)


def _numbers(*files: Path) -> list[int]:
    """The numbers in these files. `max` and -1, which mean no limit, are left out."""
    return [int(word) for file in files for word in _text(file).split() if word.isdecimal()]


def _text(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""
