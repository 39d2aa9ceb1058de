/* Threads draw tickets for numbered tasks, and wait for earlier ones to end. Unlike a barrier, this does not wait for a
 * thread that holds no task, so it stays quick when there are more threads than free CPUs. */
#pragma once
#include <stdint.h>

#include "_compiler.h"

typedef struct {
    int64_t taken, padding[15], ended;
} Tickets;

#if defined(_WIN32)
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#define poslp_yield SwitchToThread
#else
#include <sched.h>
#define poslp_yield sched_yield
#endif

#if defined(_MSC_VER)
#define poslp_increment(count) (InterlockedIncrement64(count) - 1)
#define poslp_read(count) InterlockedOr64(count, 0)
#else
#define poslp_increment(count) __atomic_fetch_add(count, 1, __ATOMIC_ACQ_REL)
#define poslp_read(count) __atomic_load_n(count, __ATOMIC_ACQUIRE)
#endif

#define SPINS 20000 /* about as long as a task: after that, its thread has probably lost its CPU */

POSLP_INLINE int64_t take_task(Tickets *tickets) { return poslp_increment(&tickets->taken); }

POSLP_INLINE void end_task(Tickets *tickets) { (void)poslp_increment(&tickets->ended); }

POSLP_INLINE void await_tasks(Tickets *tickets, int64_t count) {
    for (int64_t spins = 0; poslp_read(&tickets->ended) < count; spins++)
        if (spins > SPINS) poslp_yield();
}
