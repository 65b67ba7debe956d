// The answer under --json.
#pragma once

#include <nlohmann/json.hpp>

#include "linf/summary.h"

namespace linf::cli {

/// Members keep their order. A number that is not finite is printed as null.
using Json = nlohmann::ordered_json;

/// Adds the summary's status, bounds and costs to an object.
void add_summary(Json& object, const Summary& summary);

}  // namespace linf::cli
