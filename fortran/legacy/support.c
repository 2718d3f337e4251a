/* What Fortran cannot say. This file is built once for each width of INTEGER. */
#include <limits.h>

/* Whichever X04AAF the program links, ours or another vendor's, holds the unit. */
REPLACEABLE int scatterfit_message_unit(void) {
    const scatterfit_int read = 0;
    scatterfit_int unit = -1;
    x04aaf_(&read, &unit);
    return unit < 0 ? -1 : unit > INT_MAX ? INT_MAX : (int)unit;
}

#ifdef __linux__
#include <pthread.h>

/* libgfortran refers to these weakly, and calls them all once OpenMP has brought in any thread code.
 * Under -static a weak reference links nothing, so the program would jump to address 0 as it ends. */
typedef void (*procedure)(void);
__attribute__((used)) static const procedure needed_by_libgfortran[] = {
    (procedure)pthread_cond_broadcast, (procedure)pthread_cond_destroy,  (procedure)pthread_cond_init,
    (procedure)pthread_cond_wait,      (procedure)pthread_create,        (procedure)pthread_getspecific,
    (procedure)pthread_join,           (procedure)pthread_key_create,    (procedure)pthread_key_delete,
    (procedure)pthread_mutex_destroy,  (procedure)pthread_mutex_init,    (procedure)pthread_mutex_lock,
    (procedure)pthread_mutex_trylock,  (procedure)pthread_mutex_unlock,  (procedure)pthread_rwlock_destroy,
    (procedure)pthread_rwlock_init,    (procedure)pthread_rwlock_rdlock, (procedure)pthread_rwlock_tryrdlock,
    (procedure)pthread_rwlock_trywrlock, (procedure)pthread_rwlock_unlock, (procedure)pthread_rwlock_wrlock,
    (procedure)pthread_self,           (procedure)pthread_setspecific,
};
#endif

/* The object of every entry point refers to this, and so brings this file into the program. */
REPLACEABLE void scatterfit_support_(const char *mark) { (void)mark; }
