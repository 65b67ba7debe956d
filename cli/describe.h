// How a model's parts are spoken of in an answer.
#pragma once

#include <optional>
#include <string>

#include "console.h"
#include "linf/model.h"

namespace linf::cli {

/// Puts the numbers of cameras, points and observations into the answer.
void describe_size(const Scene& scene, Console& console);

/// The image's name, or "camera N" where the model has none.
std::string camera_name(const Model& model, int camera);

/// Says nothing where no lens distorts.
void describe_raw_error(std::optional<double> error, Console& console);

/// "2 fixed cameras, 5 centre boxes".
std::string describe(const KnownPositions& known);

}  // namespace linf::cli
