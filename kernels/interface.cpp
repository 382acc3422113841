#include "kernels.h"

// Rises with INTERFACE in ped_intent/compute/kernels.py whenever a kernel's arguments or meaning change.
KERNEL int interface_version() { return 5; }
