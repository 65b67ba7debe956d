// What the readers refuse, all far above real use. docs/formats.md lists them.
#pragma once

#include <cstddef>
#include <limits>

namespace linf::io {

/// Of cameras, points or observations: what a Scene can index.
inline constexpr std::size_t kMaxCount = std::numeric_limits<int>::max() / 4;
/// Of one file, after any decompression.
inline constexpr std::size_t kMaxFileBytes = std::size_t{16} << 30;
/// A compressed file may grow to kFreeExpansionBytes plus kMaxExpansion times its size. Real models
/// grow less than tenfold.
inline constexpr std::size_t kFreeExpansionBytes = std::size_t{64} << 20;
inline constexpr std::size_t kMaxExpansion = 50;
/// Of one value in a database, such as an image's keypoints.
inline constexpr int kMaxBlobBytes = 1'000'000'000;
inline constexpr std::size_t kMaxDatabaseImages = 1'000'000;
inline constexpr int kMaxJsonDepth = 64;
/// An NVM name with more spaces could not be told from a second camera on the same line.
inline constexpr std::size_t kMostNvmNameBlanks = 10;
inline constexpr std::size_t kLongestSpacedNvmName = 1024;
/// In a list of directions, where a camera's number alone decides how many cameras there are.
inline constexpr int kMaxCameraNumber = 9'999'999;

}  // namespace linf::io
