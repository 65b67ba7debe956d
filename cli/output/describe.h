// The rows and JSON members that describe a model, shared by the commands.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "linf/measurements.h"
#include "linf/model.h"
#include "output/console.h"

namespace linf::cli {

void describe_status(Status status, const std::string& message, Console& console);

/// Puts the numbers of cameras, points and observations into the answer.
void describe_size(const Scene& scene, Console& console);

/// The image's name, or "camera N" where the model has none.
std::string image_name(const Model& model, int camera);

/// "camera 3, point 7", or as the naming has it.
std::string observation_name(const Naming& naming, const Observation& seen);

std::string direction_name(const Direction& measured);

/// Adds to the JSON the file's ids for each of these observations, where it has any.
void describe_ids(std::string_view key, const Model& model, const std::vector<int>& observations,
                  Console& console);

/// The largest error in distorted pixels. It is unset, and not shown, if no lens distorts.
void describe_raw_error(std::optional<double> error, Console& console);

}  // namespace linf::cli
