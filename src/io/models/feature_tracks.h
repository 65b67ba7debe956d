// The list of points that Bundler and NVM share: position, colour, and n x "camera feature x y".
#pragma once

#include <cstddef>

#include "io/models/model_source.h"
#include "io/text_writer.h"
#include "io/tokenizer.h"

namespace linf::io {

/// Appends `count` points, whose views count images from `first_image`.
void read_feature_tracks(Tokenizer& in, std::size_t count, std::size_t first_image,
                         ModelSource& source);

/// Writes the points from `first` up to `last`.
void write_feature_tracks(TextWriter& out, const ModelSource& source, const Groups& tracks,
                          std::size_t first, std::size_t last, std::size_t first_image);

}  // namespace linf::io
