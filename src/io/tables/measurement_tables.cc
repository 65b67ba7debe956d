// The tables of measurements: matches, centre boxes and directions.
#include <fmt/format.h>

#include <limits>
#include <map>

#include "io/input_limits.h"
#include "io/message.h"
#include "io/tables/image_keys.h"
#include "linf/tables.h"

namespace linf {
namespace io {
namespace {

namespace fs = std::filesystem;

detail::PlainMatches matches_from(const fs::path& path) {
  constexpr int kMaxLabel = std::numeric_limits<int>::max();
  // Five bare numbers could as well open with a row number as end with a label.
  Table table(
      path, {"x1 y1 x2 y2", "!x1 y1 x2 y2 label", "x1 y1 w1 x2 y2 w2", "x1 y1 w1 x2 y2 w2 label"});
  detail::PlainMatches matches;
  std::size_t width = 0;
  while (table.next()) {
    const std::vector<double>& row = table.row().values;
    if (width != 0) table.row().expect_width(width);
    width = row.size();
    const std::size_t second = width / 2;
    if (second == 3 && (row[2] != 1 || row[5] != 1)) {
      table.row().fail(
          fmt::format("a row of {} columns must open with \"x1 y1 1 x2 y2 1\"", width));
    }
    matches.rows.push_back({row[0], row[1], row[second], row[second + 1]});
    if (width % 2 == 1)
      matches.labels.push_back(table.row().whole(width - 1, "a label", -1, kMaxLabel));
  }
  return matches;
}

int camera_number(const Table& table, std::size_t column) {
  return table.row().whole(column, "a camera's number", 0, kMaxCameraNumber);
}

std::map<int, Eigen::Matrix3d> numbered_rotations(const fs::path& path) {
  Table table(path, {"i r11 r12 r13 r21 r22 r23 r31 r32 r33"});
  std::map<int, Eigen::Matrix3d> rotations;
  while (table.next()) {
    const int camera = camera_number(table, 0);
    if (!rotations.emplace(camera, table.row().rotation(1, 3)).second) {
      table.row().fail(fmt::format("camera {} already has a rotation", camera));
    }
  }
  return rotations;
}

// In EGs.txt, tij is where camera j lies in the frame of camera i: Ri (Cj - Ci), up to scale.
Directions directions_from(const fs::path& path, const std::optional<fs::path>& rotations_path,
                           std::vector<std::string>* warnings) {
  const auto rotations =
      rotations_path ? numbered_rotations(*rotations_path) : std::map<int, Eigen::Matrix3d>();
  Table table(path, {"i j dx dy dz", "i j r11 r12 r13 r21 r22 r23 r31 r32 r33 tx ty tz"});
  Directions result;
  std::size_t left_out = 0;
  while (table.next()) {
    const std::vector<double>& row = table.row().values;
    const bool relative = row.size() > 5;
    if (relative != rotations_path.has_value()) {
      table.row().fail(
          relative
              ? "the row is a relative pose, as in EGs.txt, and needs a file of global rotations"
              : "the row is a direction in world axes, so it takes no file of rotations");
    }
    Direction pair{camera_number(table, 0), camera_number(table, 1),
                   Eigen::Vector3d::Map(&row[row.size() - 3])};
    if (pair.from == pair.to)
      table.row().fail(fmt::format("camera {} is paired with itself", pair.from));
    if (pair.direction.isZero(0)) table.row().fail("the direction is zero");
    pair.direction = (pair.direction / pair.direction.cwiseAbs().maxCoeff()).normalized();
    if (relative) {
      if (!rotations.contains(pair.from) || !rotations.contains(pair.to)) {
        ++left_out;
        continue;
      }
      pair.direction = rotations.at(pair.from).transpose() * pair.direction;
    }
    result.cameras = std::max({result.cameras, pair.from + 1, pair.to + 1});
    result.directions.push_back(pair);
  }
  if (result.directions.empty()) fail(path, "no pair has a rotation for both of its cameras");
  if (left_out > 0 && warnings != nullptr) {
    warnings->push_back(
        fmt::format("{} not used: a camera has no rotation.", counted(left_out, "pair")));
  }
  return result;
}

}  // namespace
}  // namespace io

detail::PlainMatches detail::plain_matches(const std::filesystem::path& path) {
  return io::with_file_errors(path, [&] { return io::matches_from(path); });
}

Directions read_directions(const std::filesystem::path& path,
                           const std::optional<std::filesystem::path>& rotations,
                           std::vector<std::string>* warnings) {
  return io::with_file_errors(path, [&] { return io::directions_from(path, rotations, warnings); });
}

}  // namespace linf
