/* The build puts scatterfit.h and these lines before support.c and each C file of this folder.
 * A program, or another vendor's library, may define X04AAF and X02ALF too. So each has an object file of its own,
 * and is a weak symbol. Windows has no weak symbols that a library can supply. */
#ifdef _WIN32
#define REPLACEABLE
#else
#define REPLACEABLE __attribute__((weak))
#endif
