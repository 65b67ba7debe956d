// What COLMAP's reader and writer share. Text and binary have the same fields in the same order, so
// each direction is written once, over two encodings.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <string_view>

namespace linf::io::colmap {

static_assert(std::endian::native == std::endian::little, "binary models are little-endian");

inline constexpr std::array<std::string_view, 5> kFiles{"cameras", "images", "points3D", "rigs",
                                                        "frames"};
inline constexpr std::array<std::string_view, 3> kCompressedEndings{"", ".gz", ".bz2"};
/// Their numbers count from -1.
inline constexpr std::array<std::string_view, 3> kSensorTypes{"INVALID", "CAMERA", "IMU"};
/// The point id of an unmatched keypoint; -1 in text.
inline constexpr std::uint64_t kNoPoint = ~std::uint64_t{0};

}  // namespace linf::io::colmap
