// The stages that choose the lenses: one before the images are mapped, and one after.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "mapper/mapping.h"

namespace linf {

/// The database with the lens model that the options name, and with cameras of their own for the
/// images that are turned on their side. Empty if nothing changes.
[[nodiscard]] std::optional<Database> prepare_lenses(const Database& database,
                                                     const ModelOptions& options,
                                                     std::vector<std::string>& warnings);

/// Gives a model to start from the lens model that the options name, if they name one.
void use_named_lens(const LensOptions& options, Model& model);

/// Where the models that map_images made with these options show signs of a wrong lens, maps the
/// images again with others: another focal length, another model, or one for each image. If that
/// fits better it replaces the models and options.intrinsics, and returns the database with those
/// lenses. Models that share a camera end with one lens.
[[nodiscard]] std::optional<Database> revise_lenses(const Database& database,
                                                    MappingOptions& options,
                                                    std::vector<ReconstructedModel>& models,
                                                    std::vector<std::string>& warnings,
                                                    const RunControl& run);

}  // namespace linf
