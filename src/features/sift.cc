#include "features/sift.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>

#include "base/indices.h"
#include "features/description.h"
#include "features/row_filters.h"

namespace linf::features {
namespace {

/// An ordinary photograph has a good extremum in about this many pixels.
constexpr double kPixelsPerFeature = 512;
/// Enlarging finds finer features, but none beyond this.
constexpr double kMaxEnlargement = 2;
/// Keeps every offset into the scale space within 31 bits.
constexpr double kMaxWorkingPixels = 1e8;
/// Features compete within the cells of a grid, of about this many.
constexpr double kSpreadCells = 100;

/// Where an extremum lies, as shares of the image's width and height.
std::array<float, 2> place_of(const Extremum& extremum, const ScaleSpace& space) {
  const auto step = static_cast<float>(1 << extremum.octave);
  return {(extremum.x * step + 0.5F) / static_cast<float>(space.octaves[0].width),
          (extremum.y * step + 0.5F) / static_cast<float>(space.octaves[0].height)};
}

int index_at(float share, int count) { return static_cast<int>(share * static_cast<float>(count)); }

/// An extremum's merit is its contrast, raised a little with its scale, since large ones are found
/// again more often. It is divided by the root of its rank in its cell. So a plain wall keeps some
/// features beside a tree, and the tree still gets more.
std::vector<float> merits_of(std::span<const Extremum> extrema, const ScaleSpace& space) {
  const double aspect = static_cast<double>(space.octaves[0].width) / space.octaves[0].height;
  const int columns = static_cast<int>(std::ceil(std::sqrt(kSpreadCells * aspect)));
  const int rows = static_cast<int>(std::ceil(std::sqrt(kSpreadCells / aspect)));
  std::vector<std::vector<std::pair<float, int>>> cells(static_cast<std::size_t>(columns) * rows);
  for (int i = 0; i < std::ssize(extrema); ++i) {
    const Extremum& extremum = extrema[i];
    const auto [x, y] = place_of(extremum, space);
    const float scale = extremum.scale * static_cast<float>(1 << extremum.octave);
    cells[index_at(y, rows) * columns + index_at(x, columns)].emplace_back(
        std::abs(extremum.contrast) * std::sqrt(std::sqrt(scale)), i);
  }
  std::vector<float> merits(extrema.size());
  for (auto& cell : cells) {
    std::ranges::sort(cell, std::greater());
    float rank = 0;
    for (const auto& [strength, i] : cell) merits[i] = strength / std::sqrt(++rank);
  }
  return merits;
}

/// The indices of the `count` largest values, ascending.
std::vector<int> largest_values(std::span<const float> values, std::size_t count) {
  std::vector<int> indices = first_indices(values.size());
  if (count >= indices.size()) return indices;
  std::ranges::nth_element(indices, indices.begin() + static_cast<std::ptrdiff_t>(count), {},
                           [&](int i) { return std::pair(-values[i], i); });
  indices.resize(count);
  std::ranges::sort(indices);
  return indices;
}

}  // namespace

double working_scale(int width, int height, const SiftOptions& options) {
  const double pixels = static_cast<double>(width) * height;
  double scale = std::sqrt(kPixelsPerFeature * options.max_features / pixels);
  if (options.working_size) {
    scale = static_cast<double>(*options.working_size) / std::max(width, height);
  } else if (std::max(scale, 1 / scale) < kNegligibleResizing) {
    scale = 1;
  }
  return std::min({scale, kMaxEnlargement, std::sqrt(kMaxWorkingPixels / pixels)});
}

Features SiftExtractor::extract(const Raster& image, const SiftOptions& options,
                                const Raster* mask) {
  if (image.samples.empty()) return {};
  if (image.channels == 3) return extract(luma_of(image), options, mask);
  const double factor = working_scale(image.width, image.height, options);
  const auto resized = [&](int side) { return static_cast<int>(std::lround(side * factor)); };
  std::vector<Extremum> extrema =
      find_extrema(image, resized(image.width), resized(image.height), space_);
  if (mask != nullptr) {
    std::erase_if(extrema, [&](const Extremum& extremum) {
      const auto [x, y] = place_of(extremum, space_);
      return *mask->at(index_at(x, mask->width), index_at(y, mask->height)) == 0;
    });
  }
  if (extrema.empty()) return {};

  const std::vector<float> merits = merits_of(extrema, space_);
  std::vector<Extremum> best;
  for (const int i : largest_values(merits, options.max_features)) best.push_back(extrema[i]);
  const auto [oriented, descriptors] = describe_extrema(space_, best);

  const auto width = static_cast<float>(image.width);
  const auto height = static_cast<float>(image.height);
  std::vector<std::pair<float, int>> by_scale;
  by_scale.reserve(oriented.size());
  for (int i = 0; i < std::ssize(oriented); ++i) {
    const Extremum& extremum = oriented[i].extremum;
    by_scale.emplace_back(-extremum.scale * static_cast<float>((1 << extremum.octave) / factor), i);
  }
  std::ranges::sort(by_scale);
  Features features;
  features.descriptors.reserve(by_scale.size());
  for (const auto& [negated_scale, i] : by_scale) {
    const auto [x, y] = place_of(oriented[i].extremum, space_);
    features.keypoints.push_back({x * width, y * height, -negated_scale, oriented[i].orientation,
                                  oriented[i].extremum.contrast < 0});
    features.descriptors.push_back(descriptors[i]);
  }
  return features;
}

}  // namespace linf::features
