// A scene's unknowns are its positions times a scale t of each connected part, chosen so that the
// depths lie in [1, D]. A known position or a rig's offset is then a multiple of t, which is one
// more unknown. A part that nothing holds in place has its first camera at the origin.
#include "linf/vision_programs.h"

#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "base/indices.h"
#include "base/normalisation.h"
#include "linf/error.h"
#include "proof/constraints.h"
#include "proof/observation_rows.h"
#include "proof/projective_rows.h"

namespace linf {
namespace {

/// No step from a camera to a point is longer than this many times its depth, short of 84 degrees
/// off the axis. So a chain of such steps stays within variable_bound, which proofs can then use.
constexpr double kLengthPerDepth = 10;

void require_variables(const Eigen::VectorXd& x, int variables) {
  if (x.size() == variables) return;
  throw Error(
      fmt::format("x has {} entries, but the program has {} variables", x.size(), variables));
}

const Scene& validated(const Scene& scene) {
  scene.validate();
  if (scene.observations.empty()) throw Error("the scene has no observations");
  return scene;
}

/// Where a scene's cameras and points are in x.
class SceneVariables {
 public:
  SceneVariables(const Scene& scene, const KnownPositions& known)
      : scene_(validated(scene)),
        constraints_(scene, known),
        parts_(observations_by_part(scene, &constraints_)),
        roots_(scene.cameras.size()),
        points_(scene.points.size()) {
    for (std::size_t part = 0; part < parts_.size(); ++part) lay_out(static_cast<int>(part));
  }

  [[nodiscard]] detail::PlainProgram program(double max_depth_ratio) const {
    detail::PlainProgram plain{.variables = variables_,
                               .ratios = static_cast<int>(scene_.observations.size()),
                               .variable_bound = 2 * kLengthPerDepth * max_depth_ratio *
                                                 static_cast<double>(roots_.size()),
                               .max_depth_ratio = max_depth_ratio};
    for (int part = 0; part < std::ssize(frames_); ++part) {
      for (const int k : parts_[part]) {
        const std::array<double, 9> rows = observation_rows<double>(scene_, k);
        const Observation& seen = scene_.observations[k];
        for (int i = 0; i < 3; ++i) {
          const Eigen::Vector3d row = Eigen::Vector3d::Map(&rows[3 * i]);
          write(row, point(seen.point, part), centre(seen.camera, part), part, k,
                plain.ratio_entries[i]);
        }
      }
      const int scale = frames_[part].scale;
      if (scale >= 0) plain.constraint_entries.emplace_back(plain.constraints++, scale, -1);
    }
    for (const auto& [camera, min, max] : constraints_.known().centre_boxes) {
      const int part = roots_[constraints_.root(camera)].part;
      for (int j = 0; j < 3 && part >= 0; ++j) {
        const Eigen::Vector3d axis = Eigen::Vector3d::Unit(j);
        write(axis, given(min, part), centre(camera, part), part, plain.constraints++,
              plain.constraint_entries);
        write(axis, centre(camera, part), given(max, part), part, plain.constraints++,
              plain.constraint_entries);
      }
    }
    return plain;
  }

  [[nodiscard]] Scene scene_at(const Eigen::VectorXd& x) const {
    require_variables(x, variables_);
    const auto in_scene = [&](const Position& position, int part) -> Eigen::Vector3d {
      const Frame& frame = frames_[part];
      const double factor = frame.scale < 0 ? 1 : frame.unit / x[frame.scale];
      if (position.first < 0) return frame.origin + position.offset;
      return frame.origin + position.offset + factor * x.segment<3>(position.first);
    };
    Scene scene = scene_;
    for (const int camera : first_indices(roots_.size())) {
      const int root = constraints_.root(camera);
      if (const int part = roots_[root].part; part >= 0) {
        scene.cameras[camera].set_centre(in_scene(centre(camera, part), part));
      } else if (root != camera && constraints_.is_grounded(camera)) {
        scene.cameras[camera].set_centre(grounded_centre(camera));
      }
    }
    for (const int i : first_indices(points_.size())) {
      const int part = points_[i].part;
      if (part >= 0) scene.points[i] = in_scene(point(i, part), part);
    }
    return scene;
  }

 private:
  /// A rig's root, or a point. Both are -1 unless it is unknown; only `first` is, for the gauge.
  struct Node {
    int part = -1;
    int first = -1;
  };
  /// x[first...] + t offset / unit.
  struct Position {
    int first = -1;
    Eigen::Vector3d offset = Eigen::Vector3d::Zero();
  };
  /// Known positions are measured from the origin, so that large coordinates lose no digits.
  struct Frame {
    Eigen::Vector3d origin = Eigen::Vector3d::Zero();
    double unit = 0;
    int scale = -1;
  };

  [[nodiscard]] Eigen::Vector3d grounded_centre(int camera) const {
    return constraints_.root_centre(camera) + constraints_.offset(camera);
  }
  [[nodiscard]] Position given(const Eigen::Vector3d& place, int part) const {
    return {-1, place - frames_[part].origin};
  }
  [[nodiscard]] Position centre(int camera, int part) const {
    if (constraints_.is_grounded(camera)) return given(grounded_centre(camera), part);
    return {roots_[constraints_.root(camera)].first, constraints_.offset(camera)};
  }
  [[nodiscard]] Position point(int i, int part) const {
    return constraints_.is_fixed_point(i) ? given(scene_.points[i], part)
                                          : Position{points_[i].first};
  }

  /// Appends  direction . (to - from)  as a row.
  void write(const Eigen::Vector3d& direction, const Position& to, const Position& from, int part,
             int row, detail::Entries& entries) const {
    for (int j = 0; j < 3; ++j) {
      if (direction[j] == 0) continue;
      if (to.first >= 0) entries.emplace_back(row, to.first + j, direction[j]);
      if (from.first >= 0) entries.emplace_back(row, from.first + j, -direction[j]);
    }
    const Frame& frame = frames_[part];
    const double along = direction.dot(to.offset - from.offset);
    if (frame.scale >= 0 && along != 0) entries.emplace_back(row, frame.scale, along / frame.unit);
  }

  void lay_out(int part) {
    std::vector<Node*> unknowns;
    std::vector<Eigen::Vector3d> anchors;
    Frame frame;
    const auto take = [&](Node& node) {
      if (std::exchange(node.part, part) < 0) unknowns.push_back(&node);
    };
    for (const int k : parts_[part]) {
      const int camera = scene_.observations[k].camera;
      const int i = scene_.observations[k].point;
      frame.unit = std::max(frame.unit, constraints_.offset(camera).norm());
      if (constraints_.is_grounded(camera)) {
        anchors.push_back(grounded_centre(camera));
      } else {
        take(roots_[constraints_.root(camera)]);
      }
      if (constraints_.is_fixed_point(i)) {
        anchors.push_back(scene_.points[i]);
      } else {
        take(points_[i]);
      }
    }
    double least_box = kInfinity;
    for (const auto& [camera, min, max] : constraints_.known().centre_boxes) {
      if (roots_[constraints_.root(camera)].part != part) continue;
      anchors.emplace_back((min + max) / 2);
      least_box = std::min(least_box, (max - min).norm());
    }
    if (!anchors.empty()) frame.origin = anchors.front();
    for (const Eigen::Vector3d& anchor : anchors) {
      frame.unit = std::max(frame.unit, (anchor - frame.origin).norm());
    }
    if (frame.unit == 0 && std::isfinite(least_box)) frame.unit = least_box > 0 ? least_box : 1;
    for (Node* node : std::span(unknowns).subspan(anchors.empty() ? 1 : 0)) {
      node->first = std::exchange(variables_, variables_ + 3);
    }
    if (frame.unit > 0) frame.scale = variables_++;
    frames_.push_back(frame);
  }

  const Scene& scene_;
  Constraints constraints_;
  Groups parts_;
  std::vector<Node> roots_;
  std::vector<Node> points_;
  std::vector<Frame> frames_;
  int variables_ = 0;
};

/// One point's views as a scene of their own, with every camera fixed.
struct TrackScene {
  TrackScene(const Scene& whole, int point) {
    whole.validate();
    if (point < 0 || point >= std::ssize(whole.points)) {
      throw Error(fmt::format("there is no point {} among {}", point, whole.points.size()));
    }
    scene.points.emplace_back(Eigen::Vector3d::Zero());
    for (const int k : first_indices(whole.observations.size())) {
      const Observation& seen = whole.observations[k];
      if (seen.point != point) continue;
      const int view = known.fixed_cameras.emplace_back(static_cast<int>(scene.cameras.size()));
      scene.cameras.push_back(whole.cameras[seen.camera]);
      scene.observations.push_back({view, 0, seen.pixel});
      if (!whole.rays.empty()) scene.rays.push_back(whole.rays[k]);
      if (scene.cameras.back().image_from_world.allFinite()) continue;
      throw Error(fmt::format("camera {} sees point {}, but has no position", seen.camera, point));
    }
    if (scene.observations.empty()) throw Error(fmt::format("no camera sees point {}", point));
  }

  Scene scene;
  KnownPositions known;
};

constexpr int kHomographyEntries = 9;

}  // namespace

detail::PlainProgram detail::plain_scene_program(const Scene& scene, const Options& options,
                                                 const KnownPositions& known) {
  options.validate();
  return SceneVariables(scene, known).program(options.max_depth_ratio);
}

Scene scene_from_solution(const Scene& scene, const Eigen::VectorXd& x,
                          const KnownPositions& known) {
  return SceneVariables(scene, known).scene_at(x);
}

detail::PlainProgram detail::plain_triangulation_program(const Scene& scene, int point,
                                                         const Options& options) {
  const TrackScene track(scene, point);
  return plain_scene_program(track.scene, options, track.known);
}

Eigen::Vector3d point_from_solution(const Scene& scene, int point, const Eigen::VectorXd& x) {
  const TrackScene track(scene, point);
  return scene_from_solution(track.scene, x, track.known).points.front();
}

detail::PlainProgram detail::plain_homography_program(const Eigen::MatrixX2d& first,
                                                      const Eigen::MatrixX2d& second,
                                                      const Options& options) {
  options.validate();
  validate_matches(first, second);
  if (first.rows() == 0) throw Error("there are no matches");
  const ProgramRows rows =
      projective_rows(first, second, Normalisation(first), Normalisation(second), options.norm,
                      options.max_depth_ratio);
  PlainProgram plain{.variables = kHomographyEntries,
                     .ratios = static_cast<int>(first.rows()),
                     .max_depth_ratio = options.max_depth_ratio};
  for (const int row : first_indices(rows.ratios.size())) {
    for (const auto& [j, coefficient] : rows.ratios.terms(row)) {
      plain.ratio_entries[row % 3].emplace_back(row / 3, j, coefficient.middle());
    }
  }
  return plain;
}

Eigen::Matrix3d homography_from_solution(const Eigen::MatrixX2d& first,
                                         const Eigen::MatrixX2d& second, const Eigen::VectorXd& x) {
  validate_matches(first, second);
  require_variables(x, kHomographyEntries);
  return Normalisation(second).given_from_local() * Eigen::Matrix3d::Map(x.data()).transpose() *
         Normalisation(first).local_from_given();
}

}  // namespace linf
