// Proved boxes: their fields and their functions.
#include "call.h"

namespace linf::bindings {

Functions bounds_functions() { return {}; }

}  // namespace linf::bindings
