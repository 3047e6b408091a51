/* Shares out loops that are too short for a thread pool: tens of microseconds a step.
 *
 * The leader waits only for steps that were claimed, and waiting threads yield. An OpenMP barrier waits for
 * every thread and spins, which makes such loops a hundred times slower on a machine that is also doing
 * something else. The threads are Python's own, so a fork needs no care.
 */
#ifndef SQUIC_TEAM_H
#define SQUIC_TEAM_H

#ifdef _WIN32
#define NOMINMAX
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#define give_way() SwitchToThread()
#define shared_read(at) InterlockedCompareExchange64(at, 0, 0)
#define shared_add(at, amount) InterlockedExchangeAdd64(at, amount)
#define shared_claim(at, seen) (InterlockedCompareExchange64(at, (seen) + 1, seen) == (seen))
#else
#include <sched.h>
#define give_way() sched_yield()
#define shared_read(at) __atomic_load_n(at, __ATOMIC_SEQ_CST)
#define shared_add(at, amount) __atomic_fetch_add(at, amount, __ATOMIC_SEQ_CST)
#define shared_claim(at, seen) __sync_bool_compare_and_swap(at, seen, (seen) + 1)
#endif

typedef void (*Step)(void *state, int index);

/* The counters only grow. `step`, `state` and `first` change only while finished == offered. */
typedef struct {
    long long offered, claimed, finished, dismissed, first;
    Step step;
    void *state;
} Team;

static void team_take_or_wait(Team *team, int *idle)
{
    long long ticket = shared_read(&team->claimed);
    if (ticket < shared_read(&team->offered) && shared_claim(&team->claimed, ticket)) {
        team->step(team->state, (int)(ticket - team->first));
        shared_add(&team->finished, 1);
        *idle = 0;
    } else if (*idle < 2000) {
        ++*idle;
    } else {
        give_way();
    }
}

/* Runs step(state, index) for each index below `count`, on the caller and whoever is helping. */
static void team_for(Team *team, int count, Step step, void *state)
{
    int idle = 0;
    team->step = step;
    team->state = state;
    team->first = shared_read(&team->offered);
    shared_add(&team->offered, count);
    while (shared_read(&team->finished) < team->first + count)
        team_take_or_wait(team, &idle);
}

static void team_help(Team *team)
{
    int idle = 0;
    while (!shared_read(&team->dismissed))
        team_take_or_wait(team, &idle);
}

static void team_dismiss(Team *team) { shared_add(&team->dismissed, 1); }

#endif
