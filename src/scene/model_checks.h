// The parts of Model::validate. Each throws an Error that says what to do.
#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include "linf/model.h"

namespace linf {

/// `kinds` is "images", "points" and so on.
void require_index(int index, std::size_t count, std::string_view kinds);

/// One flag for each of `count` things. `argument` is the name of the list, for the message.
[[nodiscard]] std::vector<bool> flags_at(const std::vector<int>& indices, std::size_t count,
                                         std::string_view argument, std::string_view kind);

/// The lengths of the lists alone, in constant time.
void validate_lengths(const Model& model);
void validate_lens(const Intrinsics& lens);
/// That the model could have these rigs and frames.
void validate_rigs(const Model& model, const std::vector<CameraRig>& rigs,
                   const std::vector<RigFrame>& frames);
/// The lengths and every index, which is what makes it safe to walk the model.
void validate_indices(const Model& model);
/// All but that each camera is its lens with a pose, which a resected camera is not.
void validate_structure(const Model& model);

}  // namespace linf
