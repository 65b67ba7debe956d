// The list of points that Bundler and NVM share: position, colour, and n x "camera feature x y".
#pragma once

#include <cstddef>

#include "io/models/raw_model.h"
#include "io/text_writer.h"
#include "io/tokenizer.h"

namespace linf::io {

/// Appends `count` points, whose observations count images from `first_image`.
void read_feature_tracks(Tokenizer& in, std::size_t count, std::size_t first_image, RawModel& raw);

/// Writes the points from `first` up to `last`. `numbers` has each image's number in the file.
void write_feature_tracks(TextWriter& out, const RawModel& raw, const Groups& tracks,
                          std::size_t first, std::size_t last, const std::vector<int>& numbers);

}  // namespace linf::io
