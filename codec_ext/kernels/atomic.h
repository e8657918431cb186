/* The atomic operations by which threads share the rows of a picture. */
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
#define atomic_count(counter) ((void)InterlockedIncrement((volatile LONG *)(counter)))
#define atomic_swap(at, old, new) (InterlockedCompareExchange((volatile LONG *)(at), new, old) == (old))
#define atomic_publish(progress, value) ((void)InterlockedExchange((volatile LONG *)(progress), value))
#define atomic_read(progress) InterlockedOr((volatile LONG *)(progress), 0)
#else
#define atomic_count(counter) ((void)__atomic_fetch_add(counter, 1, __ATOMIC_ACQ_REL))
#define atomic_swap(at, old, new) __sync_bool_compare_and_swap(at, old, new)
#define atomic_publish(progress, value) __atomic_store_n(progress, value, __ATOMIC_RELEASE)
#define atomic_read(progress) __atomic_load_n(progress, __ATOMIC_ACQUIRE)
#endif

/* Take one from a stock. Returns how many there were, so 0 if there was none to take. */
static inline int atomic_claim(int *stock) {
    for (;;) {
        const int left = atomic_read(stock);
        if (!left || atomic_swap(stock, left, left - 1)) return left;
    }
}

static inline void atomic_await(const int *progress, int value) {
    while (atomic_read(progress) < value) give_way();
}

#endif
