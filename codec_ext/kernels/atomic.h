/* The three atomic operations by which threads share the rows of a picture. */
#ifndef BACKCLOTH_ATOMIC_H
#define BACKCLOTH_ATOMIC_H

#ifdef _WIN32
#include <windows.h>
#define give_way() SwitchToThread()
#else
#include <sched.h>
#define give_way() sched_yield()
#endif

#ifdef _MSC_VER
#define atomic_take(counter) (InterlockedIncrement((volatile LONG *)(counter)) - 1)
#define atomic_publish(progress, value) ((void)InterlockedExchange((volatile LONG *)(progress), value))
#define atomic_read(progress) InterlockedOr((volatile LONG *)(progress), 0)
#else
#define atomic_take(counter) __atomic_fetch_add(counter, 1, __ATOMIC_ACQ_REL)
#define atomic_publish(progress, value) __atomic_store_n(progress, value, __ATOMIC_RELEASE)
#define atomic_read(progress) __atomic_load_n(progress, __ATOMIC_ACQUIRE)
#endif

static inline void atomic_await(const int *progress, int value) {
    while (atomic_read(progress) < value) give_way();
}

#endif
