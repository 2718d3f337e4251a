/* The core calls this now and then during a long job, from the thread that Python called it on. */
#include <Python.h>

/* Let Python run its signal handlers and move a progress bar. Returns 0 if either raised.
 * The exception stays set, and f2py's wrapper passes it on once the core has returned. */
int scatterfit_heartbeat(double fraction_done) {
    PyGILState_STATE state = PyGILState_Ensure();
    PyObject *module = NULL, *result = NULL;
    if (PyErr_CheckSignals() == 0) module = PyImport_ImportModule("scatterfit_legacy._native.heartbeat");
    if (module) result = PyObject_CallMethod(module, "beat", "d", fraction_done);
    int alive = result != NULL;
    Py_XDECREF(result);
    Py_XDECREF(module);
    PyGILState_Release(state);
    return alive;
}
