"""Memory for a solve's long arrays, which is used again and comes in huge pages.

A solve makes many arrays of a megabyte or so. From malloc, most of them would be fresh 4 kB pages, and on a graph their
faults took a fifth of the time. So while an `Arena` is open, NumPy asks it first (NEP 49). It does that on Linux alone.
"""

from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetPointer, PyCapsule_New, PyCapsule_SetContext
from cpython.ref cimport Py_DECREF, Py_INCREF, PyObject
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memmove, memset, strcpy

import importlib

import numpy as np

cdef extern from *:
    """
    #if defined(__linux__) && !defined(__SANITIZE_ADDRESS__)
    #include <sys/mman.h>
    static char *poslp_reserve(size_t size) {
        void *start = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
        if (start == MAP_FAILED) return NULL;
        madvise(start, size, MADV_HUGEPAGE);
        return start;
    }
    static void poslp_release(char *start, size_t size) { if (size) munmap(start, size); }
    #else
    static char *poslp_reserve(size_t size) { return NULL; }
    static void poslp_release(char *start, size_t size) {}
    #endif
    """
    char* poslp_reserve(size_t size)
    void poslp_release(char* start, size_t size)

cdef enum:
    GRAIN = 1 << 16  # bytes: the least array that is taken, and a multiple of any processor's page
    STAGGER = 5 * 64  # bytes by which each array is set off from the last, so that they do not share cache sets
    MOST_BLOCKS = 256
    SET_HANDLER = 304  # places in NumPy's table of C functions, which its ABI fixes
    GET_HANDLER = 305


cdef struct Handler:
    # NumPy's PyDataMem_Handler, version 1.
    char name[127]
    uint8_t version
    void* context
    void* (*malloc)(void*, size_t) noexcept
    void* (*calloc)(void*, size_t, size_t) noexcept
    void* (*realloc)(void*, void*, size_t) noexcept
    void (*free)(void*, void*, size_t) noexcept


cdef struct Block:
    char* start
    char* end


_arrays = importlib.import_module("numpy.core" if np.__version__.startswith("1.") else "numpy._core")._multiarray_umath
cdef void** table = <void**>PyCapsule_GetPointer(_arrays._ARRAY_API, NULL)
ctypedef object (*SetHandler)(object)
ctypedef object (*GetHandler)()


cdef class Arena:
    """A context of so many bytes, of which only those that are used take memory. What does not fit goes the usual way.

    Arrays may outlive it. At its end all else is given back, and each of those as it goes. It relies on the GIL.
    """

    cdef Handler handler
    cdef Handler* usual
    cdef object usual_capsule
    cdef size_t size, made
    cdef char* start  # NULL unless it is open
    cdef char* fresh  # from here on, it has never been written
    cdef Block[MOST_BLOCKS] blocks  # in use, in rising order
    cdef readonly int count

    def __init__(self, size_t size):
        self.size = size // GRAIN * GRAIN

    def __enter__(self):
        assert self.usual_capsule is None
        self.usual_capsule = (<GetHandler>table[GET_HANDLER])()
        self.usual = <Handler*>PyCapsule_GetPointer(self.usual_capsule, "mem_handler")
        # A solve within a solve shares the outer one's.
        if self.size and self.usual.malloc != allocate:
            self.start = self.fresh = poslp_reserve(self.size)
        if self.start != NULL:
            strcpy(self.handler.name, "poslp")
            self.handler.version, self.handler.context = 1, <void*>self
            self.handler.malloc, self.handler.calloc = allocate, allocate_zeros
            self.handler.realloc, self.handler.free = reallocate, give_back
            capsule = PyCapsule_New(&self.handler, "mem_handler", forget)  # which each array keeps
            PyCapsule_SetContext(capsule, <void*>self)
            Py_INCREF(self)
            (<SetHandler>table[SET_HANDLER])(capsule)
        return self

    def __exit__(self, *_):
        cdef char* gap = self.start
        cdef int at
        if self.start == NULL:
            return
        (<SetHandler>table[SET_HANDLER])(self.usual_capsule)
        for at in range(self.count):
            poslp_release(gap, self.blocks[at].start - gap)
            gap = self.blocks[at].end
        poslp_release(gap, self.start + self.size - gap)
        self.start = NULL

    cdef char* take(self, size_t size, bint zeroed) noexcept:
        """From the first gap that is large enough, or NULL."""
        if size < GRAIN or size > self.size or self.start == NULL or self.count == MOST_BLOCKS:
            return NULL
        cdef size_t offset = self.made * STAGGER % 4096, length = (offset + size + GRAIN - 1) // GRAIN * GRAIN
        cdef char* gap = self.start
        cdef int at = 0
        while at < self.count and <size_t>(self.blocks[at].start - gap) < length:
            gap, at = self.blocks[at].end, at + 1
        if <size_t>(self.start + self.size - gap) < length:
            return NULL
        memmove(self.blocks + at + 1, self.blocks + at, (self.count - at) * sizeof(Block))
        self.blocks[at], self.count, self.made = Block(gap, gap + length), self.count + 1, self.made + 1
        if zeroed and gap < self.fresh:
            memset(gap, 0, min(length, <size_t>(self.fresh - gap)))
        self.fresh = max(self.fresh, gap + length)
        return gap + offset

    cdef int find(self, const char* address) noexcept:
        cdef int at
        for at in range(self.count):
            if self.blocks[at].start <= address < self.blocks[at].end:
                return at
        return -1


cdef void forget(object capsule) noexcept:
    Py_DECREF(<object><PyObject*>PyCapsule_GetContext(capsule))


cdef void* allocate(void* context, size_t size) noexcept:
    cdef Handler* usual = (<Arena>context).usual
    cdef void* address = (<Arena>context).take(size, False)
    return address if address != NULL else usual.malloc(usual.context, size)


cdef void* allocate_zeros(void* context, size_t count, size_t size) noexcept:
    cdef Handler* usual = (<Arena>context).usual
    cdef void* address = (<Arena>context).take(count * size, True)
    return address if address != NULL else usual.calloc(usual.context, count, size)


cdef void* reallocate(void* context, void* address, size_t size) noexcept with gil:
    cdef Arena arena = <Arena>context
    cdef int at = arena.find(<char*>address)
    if at < 0:
        return arena.usual.realloc(arena.usual.context, address, size)
    cdef void* moved = arena.usual.malloc(arena.usual.context, size)
    if moved != NULL:
        memcpy(moved, address, min(size, <size_t>(arena.blocks[at].end - <char*>address)))
        give_back(context, address, 0)
    return moved


cdef void give_back(void* context, void* address, size_t size) noexcept:
    cdef Arena arena = <Arena>context
    cdef int at = arena.find(<char*>address)
    if at < 0:
        arena.usual.free(arena.usual.context, address, size)
        return
    if arena.start == NULL:
        poslp_release(arena.blocks[at].start, arena.blocks[at].end - arena.blocks[at].start)
    arena.count -= 1
    memmove(arena.blocks + at, arena.blocks + at + 1, (arena.count - at) * sizeof(Block))
