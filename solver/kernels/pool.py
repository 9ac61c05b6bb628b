"""The thread pool that shares a kernel's loop. Its threads run machine code only, never Python.

Our loops take 20 to 500 microseconds. numba's own threads come too late for that, or else stall a
busy machine, depending on the library that it finds. These stay awake from one loop to the next.
Each begins with the same chunks of every loop, which are then still in its cache, and goes on to
those that the others have not begun. So a slow core delays a loop by one chunk at most.

Each thread has a slot of integers, at the byte offsets below. The first slot is the caller's, and
holds the job. Importing loads numba.
"""

import ctypes
import os
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import callconv, cgutils

from .compiler import MOST_THREADS, callback

SLOT = 128
LAUNCH, WORK, STATE, NEXT, END, ERROR, TASK, FRAME, CHUNKS, THREADS = range(0, 80, 8)
INDEX, LOCK, ACQUIRE, RELEASE, YIELD = range(80, 120, 8)
IDLE, ASLEEP, POSTED, BUSY = range(4)
CHUNKS_A_THREAD = 4
PATIENCE = 4000
"""Looks at its slot, about a millisecond's worth, after which a thread goes to sleep."""

intrinsic: Callable[..., Callable[..., Any]] = extending.intrinsic
_WORD = ir.IntType(64)
_FUNCTION = ir.FunctionType(_WORD, [_WORD] * 4)


@cache
def pool_of(count: int) -> int:
    """The address of a pool that has at least `count` threads."""
    slots, started = _pool()
    while len(started) < count:
        slot = slots + SLOT * len(started)
        started.append(slot)
        # The others do the share of one that the system refuses to start.
        _python("PyThread_start_new_thread", _serve(), slot)
    return slots


@cache
def _pool() -> tuple[int, list[int]]:
    """The address of the slots, and those of them that have a thread."""
    if sys.platform == "win32":
        give_way = ctypes.windll.kernel32.SwitchToThread
    else:
        give_way = ctypes.CDLL(None).sched_yield
    api = ctypes.pythonapi
    functions = {
        ACQUIRE: api.PyThread_acquire_lock,
        RELEASE: api.PyThread_release_lock,
        YIELD: give_way,
    }
    entries = {at: ctypes.cast(each, ctypes.c_void_p).value or 0 for at, each in functions.items()}
    entries |= {LAUNCH: _launch(), WORK: _work()}
    # Never freed: a thread may still look at its slot while Python shuts down.
    slots = (_python("PyMem_RawCalloc", MOST_THREADS + 1, SLOT) // SLOT + 1) * SLOT
    for index in range(MOST_THREADS):
        lock = _python("PyThread_allocate_lock")
        _python("PyThread_acquire_lock", lock, 1)
        for offset, value in (entries | {INDEX: index, LOCK: lock}).items():
            ctypes.c_size_t.from_address(slots + index * SLOT + offset).value = value
    return slots, [slots]


def _python(name: str, *arguments: int) -> int:
    kind = ctypes.PYFUNCTYPE(ctypes.c_size_t, *[ctypes.c_size_t] * len(arguments))
    return int(kind((name, ctypes.pythonapi))(*arguments))


if hasattr(os, "register_at_fork"):  # Threads do not survive one.
    os.register_at_fork(after_in_child=_pool.cache_clear)
    os.register_at_fork(after_in_child=pool_of.cache_clear)


@callback
def _launch(slots: int, task: int, frame: int, sizes: int) -> int:
    """Have `task(frame, chunk, chunks)` run for each chunk. Returns an error of theirs, or 0.

    `sizes` points to the loop's length and the number of threads.
    """
    if not _swap(slots + STATE, IDLE, BUSY):  # Another of the program's threads has the pool.
        return _call(task, frame, 0, 1)
    chunks = min(_read(sizes), CHUNKS_A_THREAD * _read(sizes + 8))
    threads = min(chunks, _read(sizes + 8))
    _write(slots + TASK, task)
    _write(slots + FRAME, frame)
    _write(slots + CHUNKS, chunks)
    _write(slots + THREADS, threads)
    _write(slots + ERROR, 0)
    for index in range(threads):
        _write(slots + index * SLOT + NEXT, chunks * index // threads)
        _write(slots + index * SLOT + END, chunks * (index + 1) // threads)
    for slot in range(slots + SLOT, slots + threads * SLOT, SLOT):
        if not _swap(slot + STATE, IDLE, POSTED):
            _write(slot + STATE, POSTED)
            _call(_read(slot + RELEASE), _read(slot + LOCK), 0, 0)
    _call(_read(slots + WORK), slots, 0, 0)
    for slot in range(slots + SLOT, slots + threads * SLOT, SLOT):
        _swap(slot + STATE, POSTED, IDLE)
        while _read(slot + STATE) == BUSY:
            _call(_read(slot + YIELD), 0, 0, 0)
    error = _read(slots + ERROR)
    _write(slots + STATE, IDLE)
    return error


@callback
def _work(slots: int, index: int) -> int:
    """Run the chunks of the thread with this `index`, and then those that others have left."""
    task, frame = _read(slots + TASK), _read(slots + FRAME)
    chunks, threads = _read(slots + CHUNKS), _read(slots + THREADS)
    for turn in range(threads):
        slot = slots + (index + turn) % threads * SLOT
        for chunk in range(_read(slot + NEXT), _read(slot + END)):
            if _swap(slot + NEXT, chunk, chunk + 1):
                error = _call(task, frame, chunk, chunks)
                if error:
                    _write(slots + ERROR, error)
    return 0


@callback
def _serve(slot: int) -> int:
    index = _read(slot + INDEX)
    waited = 0
    while waited >= 0:
        waited += 1
        if _read(slot + STATE) == POSTED and _swap(slot + STATE, POSTED, BUSY):
            _call(_read(slot + WORK), slot - index * SLOT, index, 0)
            _write(slot + STATE, IDLE)
            waited = 0
        elif waited > PATIENCE and _swap(slot + STATE, IDLE, ASLEEP):
            _call(_read(slot + ACQUIRE), _read(slot + LOCK), 1, 0)
            waited = 0
        else:
            _call(_read(slot + YIELD), 0, 0, 0)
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
    """A function for `_launch`, which calls the `kernel` with the arguments saved in a `frame`.

    It returns the address of numba's record of the kernel's error, or 0.
    """
    task = ir.Function(kernel.module, _FUNCTION, f"{kernel.name}.task")
    task.linkage = "internal"
    builder = ir.IRBuilder(task.append_basic_block())
    saved = builder.load(builder.inttoptr(task.args[0], frame.as_pointer()))
    given = cgutils.unpack_tuple(builder, saved, len(kernel.args))
    # numba's functions begin with where to put the result and the error. The core comes next.
    result, error = (builder.alloca(argument.type.pointee) for argument in kernel.args[:2])
    status = builder.call(kernel, [result, error, *task.args[1:3], _WORD(0), *given[5:]])
    failed = builder.icmp_signed(">", status, status.type(0))
    builder.ret(builder.select(failed, builder.ptrtoint(builder.load(error), _WORD), _WORD(0)))
    return task


def _hand_to_pool(builder: Any, slots: Any, length: Any, threads: Any) -> None:
    """Have the pool run the kernel that is being built, and raise the error of any chunk."""
    kernel = builder.function
    saved = cgutils.make_anonymous_struct(builder, kernel.args)
    task = builder.ptrtoint(_as_task(kernel, saved.type), _WORD)
    frame, sizes = (
        builder.ptrtoint(cgutils.alloca_once_value(builder, value), _WORD)
        for value in (saved, cgutils.pack_array(builder, [length, threads]))
    )
    error = _called(builder, builder.load(_word_at(builder, slots)), slots, task, frame, sizes)
    with builder.if_then(builder.icmp_unsigned("!=", error, _WORD(0))):
        builder.store(builder.inttoptr(error, kernel.args[1].type.pointee), kernel.args[1])
        builder.ret(callconv.RETCODE_USEREXC)


@intrinsic
def chunk_of(typing: Any, core: Any, length: Any) -> Any:
    """The part of range(`length`) that falls to a `core`, as `jit.threaded` describes it.

    A core that holds the pool first has that run the kernel for every chunk, and gets none.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        index, count, slots = cgutils.unpack_tuple(builder, values[0])
        leads = builder.icmp_unsigned("!=", slots, _WORD(0))
        with builder.if_then(leads):
            _hand_to_pool(builder, slots, values[1], count)
        total = builder.select(leads, _WORD(0), values[1])
        ends = [
            # The mask tells LLVM that no index is negative.
            builder.and_(builder.udiv(builder.mul(total, part), count), _WORD(2**62 - 1))
            for part in (index, builder.add(index, _WORD(1)))
        ]
        made = signature.return_type(types.int64, types.int64)
        return context.get_function(range, made)(builder, ends)

    return types.range_state64_type(core, types.int64), emit
