"""The threads that share a kernel's loop. They run machine code only, and never enter Python.

Our loops take 20 to 500 microseconds. numba's own threads come too late for that, or else stall a
busy machine, depending on the library that it finds. These stay awake from one loop to the next,
and always get the same part of it, which is then still in their cache. What one of them has not
begun by the time that the caller is free, the caller does itself.

Each thread has a desk: a cache line of integers, at the byte offsets below. Importing loads numba.
"""

import ctypes
import os
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils

from .intrinsics import intrinsic
from .jit import callback

DESK = 128
LAUNCH, STATE, TASK, FRAME, INDEX, COUNT, FAILED, LOCK, ACQUIRE, RELEASE, YIELD = range(0, 88, 8)
IDLE, ASLEEP, POSTED, BUSY = range(4)
PATIENCE = 4000
"""Looks at its desk, about a millisecond's worth, after which a thread goes to sleep."""

_WORD = ir.IntType(64)
_FUNCTION = ir.FunctionType(_WORD, [_WORD] * 4)


@cache
def gathered() -> int:
    """Start the threads, and return the address of the desks. The first is the caller's."""

    def python(name: str, *arguments: int) -> int:
        kind = ctypes.PYFUNCTYPE(ctypes.c_size_t, *[ctypes.c_size_t] * len(arguments))
        return int(kind((name, ctypes.pythonapi))(*arguments))

    def address(function: Any) -> int:
        return ctypes.cast(function, ctypes.c_void_p).value or 0

    if sys.platform == "win32":
        give_way = ctypes.windll.kernel32.SwitchToThread
    else:
        give_way = ctypes.CDLL(None).sched_yield
    count = vars(config)["NUMBA_NUM_THREADS"]
    # Never freed: a thread may still look at its desk while Python shuts down.
    first = (python("PyMem_RawCalloc", count + 1, DESK) // DESK + 1) * DESK
    for index in range(count):
        desk = first + index * DESK
        lock = python("PyThread_allocate_lock")
        python("PyThread_acquire_lock", lock, 1)
        entries = {
            LAUNCH: _launch(),
            INDEX: index,
            LOCK: lock,
            ACQUIRE: address(ctypes.pythonapi.PyThread_acquire_lock),
            RELEASE: address(ctypes.pythonapi.PyThread_release_lock),
            YIELD: address(give_way),
        }
        for offset, value in entries.items():
            ctypes.c_size_t.from_address(desk + offset).value = value
        if index:
            python("PyThread_start_new_thread", _serve(), desk)
    return first


if hasattr(os, "register_at_fork"):  # Threads do not survive one.
    os.register_at_fork(after_in_child=gathered.cache_clear)


@callback
def _launch(desks: int, task: int, frame: int, count: int) -> int:
    """Have `task(frame, index, count)` run for each index. Returns 0 unless one of them failed."""
    is_ours = _swap(desks + STATE, IDLE, BUSY)
    for index in range(1, count if is_ours else 1):
        desk = desks + index * DESK
        _write(desk + TASK, task)
        _write(desk + FRAME, frame)
        _write(desk + COUNT, count)
        if not _swap(desk + STATE, IDLE, POSTED):
            _write(desk + STATE, POSTED)
            _call(_read(desk + RELEASE), _read(desk + LOCK), 0, 0)
    failed = _call(task, frame, 0, count)
    for index in range(1, count):
        desk = desks + index * DESK
        if not is_ours or _swap(desk + STATE, POSTED, IDLE):
            failed |= _call(task, frame, index, count)
    for index in range(1, count if is_ours else 1):
        desk = desks + index * DESK
        while _read(desk + STATE) == BUSY:
            _call(_read(desk + YIELD), 0, 0, 0)
        failed |= _swap(desk + FAILED, 1, 0)
    if is_ours:
        _write(desks + STATE, IDLE)
    return failed


@callback
def _serve(desk: int) -> int:
    waited = 0
    while waited >= 0:
        waited += 1
        if _read(desk + STATE) == POSTED and _swap(desk + STATE, POSTED, BUSY):
            share = _read(desk + INDEX), _read(desk + COUNT)
            failed = _call(_read(desk + TASK), _read(desk + FRAME), share[0], share[1])
            _write(desk + FAILED, failed)
            _write(desk + STATE, IDLE)
            waited = 0
        elif waited > PATIENCE and _swap(desk + STATE, IDLE, ASLEEP):
            _call(_read(desk + ACQUIRE), _read(desk + LOCK), 1, 0)
            waited = 0
        else:
            _call(_read(desk + YIELD), 0, 0, 0)
    return 0


def _emitted(result: Any, count: int, emit: Callable[..., Any]) -> Any:
    """An intrinsic's answer, for `emit(builder, *words)` of `count` integers."""
    signature = result(*[types.int64] * count)
    return signature, lambda context, builder, _, words: emit(builder, *words)


def _word_at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, _WORD.as_pointer())


def _called(builder: Any, address: Any, *words: Any) -> Any:
    """C lets a function ignore the arguments that it has no use for."""
    function = builder.inttoptr(address, _FUNCTION.as_pointer())
    return builder.call(function, [*words, _WORD(0)][:4])


@intrinsic
def _read(typing: Any, address: Any) -> Any:
    def emit(builder: Any, address: Any) -> Any:
        return builder.load_atomic(_word_at(builder, address), "acquire", 8)

    return _emitted(types.int64, 1, emit)


@intrinsic
def _write(typing: Any, address: Any, value: Any) -> Any:
    def emit(builder: Any, address: Any, value: Any) -> None:
        builder.store_atomic(value, _word_at(builder, address), "release", 8)

    return _emitted(types.void, 2, emit)


@intrinsic
def _swap(typing: Any, address: Any, old: Any, new: Any) -> Any:
    """Write `new` if `old` is there, and say whether it was."""

    def emit(builder: Any, address: Any, *values: Any) -> Any:
        swapped = builder.cmpxchg(_word_at(builder, address), *values, "seq_cst")
        return builder.extract_value(swapped, 1)

    return _emitted(types.boolean, 3, emit)


@intrinsic
def _call(typing: Any, address: Any, a: Any, b: Any, c: Any) -> Any:
    return _emitted(types.int64, 4, _called)


def _as_task(kernel: Any, frame: Any) -> Any:
    """A function for `_launch`, which calls the `kernel` with the arguments saved in a `frame`."""
    task = ir.Function(kernel.module, _FUNCTION, f"{kernel.name}.task")
    task.linkage = "internal"
    builder = ir.IRBuilder(task.append_basic_block())
    saved = builder.load(builder.inttoptr(task.args[0], frame.as_pointer()))
    given = cgutils.unpack_tuple(builder, saved, len(kernel.args))
    # numba's functions begin with where to put the result and the error. The core comes next.
    room = [builder.alloca(argument.type.pointee) for argument in kernel.args[:2]]
    status = builder.call(kernel, [*room, *task.args[1:3], _WORD(0), *given[5:]])
    builder.ret(builder.zext(builder.icmp_signed(">", status, status.type(0)), _WORD))
    return task


@intrinsic
def dealt(typing: Any, core: Any, length: Any) -> Any:
    """The part of range(`length`) that falls to a `core`, as `jit.threaded` describes it.

    A core that holds the desks first has the team run the kernel for every part, and gets none.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        index, count, desks = cgutils.unpack_tuple(builder, values[0])
        leads = builder.icmp_unsigned("!=", desks, _WORD(0))
        with builder.if_then(leads):
            saved = cgutils.make_anonymous_struct(builder, builder.function.args)
            task = builder.ptrtoint(_as_task(builder.function, saved.type), _WORD)
            frame = builder.ptrtoint(cgutils.alloca_once_value(builder, saved), _WORD)
            failed = _called(
                builder, builder.load(_word_at(builder, desks)), desks, task, frame, count
            )
            with builder.if_then(builder.icmp_unsigned("!=", failed, _WORD(0))):
                context.call_conv.return_user_exc(builder, MemoryError, ())
        total = builder.select(leads, _WORD(0), values[1])
        ends = [
            # The mask tells LLVM that no index is negative.
            builder.and_(builder.udiv(builder.mul(total, part), count), _WORD(2**62 - 1))
            for part in (index, builder.add(index, _WORD(1)))
        ]
        made = signature.return_type(types.int64, types.int64)
        return context.get_function(range, made)(builder, ends)

    return types.range_state64_type(core, types.int64), emit
