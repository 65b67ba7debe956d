#pragma once

#include <Eigen/Core>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "linf/certificate.h"
#include "linf/database.h"
#include "linf/model.h"
#include "linf/rotations.h"
#include "linf/summary.h"

namespace linf {

/// What a reconstruction keeps of the poses that it is given.
enum class Keep {
  nothing,    ///< They rule out false pairs, and give the frame and the scale.
  rotations,  ///< The positions are those of the least largest error, as in solve_known_rotations.
  poses,      ///< The cameras are unchanged to the last bit, and all in one model.
};

[[nodiscard]] std::string_view to_string(Keep keep);
[[nodiscard]] Keep parse_keep(std::string_view name);

struct ReconstructOptions {
  static constexpr int kLeastMatches = 8;

  /// No observation of a model is further off, in raw or in undistorted pixels.
  double max_error = 4;
  /// A pair with fewer verified matches is not used.
  int min_matches = 15;
  /// Of every model but the first, in images.
  int min_model_size = 3;
  bool multiple_models = true;
  /// Unset, these move as far as the data determine them, and a calibration is kept unless the
  /// data contradict it.
  std::optional<bool> refine_focal_length;
  std::optional<bool> refine_principal_point;
  std::optional<bool> refine_distortion;
  /// Whether cameras that have one image each, and are described alike, are adjusted as one lens
  /// where the matches cannot tell them apart.
  bool join_lenses = true;
  /// The names of the images to use. Empty means all.
  std::vector<std::string> image_names;
  /// Images without one are placed from their matches.
  std::vector<KnownPose> poses;
  Keep keep = Keep::nothing;
  /// Whether the database's positions and gravity set the frame, and weigh in the adjustment.
  bool use_priors = true;
  /// Where the images are, for the colours of the points.
  std::optional<std::filesystem::path> image_folder;
  /// As in Options.
  int threads = 0;
  std::optional<double> time_limit;
  std::function<bool(const Progress&)> progress;

  /// Throws an Error that names the first bad field and its value.
  void validate() const;
};

struct ReconstructedModel {
  /// With the database's ids, names and keypoint indices.
  Model model;
  /// Of each camera, as an index into Database::images.
  std::vector<int> images;
  /// The lenses as refined, by ascending id.
  std::vector<Intrinsics> intrinsics;
  /// In raw pixels, as COLMAP measures them.
  double mean_raw_error = 0;
  double max_raw_error = 0;
  /// As in Summary: in undistorted pixels.
  double max_error = 0;
  /// With these rotations, lenses and observations, no positions have a smaller largest error.
  double lower_bound = 0;
  Certificate certificate;
  /// The median angle between the outermost rays of a point, in degrees.
  double parallax = 0;
  /// How far each camera's centre may be off, as a fraction of the cameras' extent. An estimate,
  /// which errs high beyond 500 cameras. Empty under Keep::poses, and after a stop.
  std::vector<double> deviations;
  /// The cameras whose places the data hardly determine, or mostly contradict. Ascending.
  std::vector<int> weak_cameras;
  /// The cameras that ended far from their position priors. Ascending.
  std::vector<int> outvoted_cameras;
};

struct LeftOutImage {
  /// An index into Database::images.
  int image = 0;
  std::string cause;
};

/// What became of a pair of images.
enum class PairVerdict {
  used,
  too_few_matches,
  rejected,  ///< Both images are in one model, which contradicts most of the matches.
  unused,    ///< No model has both images.
};

[[nodiscard]] std::string_view to_string(PairVerdict verdict);

struct StageTime {
  std::string stage;
  double seconds = 0;
};

struct Reconstruction {
  /// converged; degenerate if there is no model; or time_limit or cancelled, with what there was.
  Status status = Status::not_solved;
  std::string message;
  /// The one with the most images first.
  std::vector<ReconstructedModel> models;
  std::vector<LeftOutImage> left_out;
  /// One for each of Database::pairs.
  std::vector<PairVerdict> verdicts;
  std::vector<std::string> warnings;
  std::vector<StageTime> stages;
  double seconds = 0;
};

/// From matches to finished models, with no random start. Throws an Error that names the missing
/// step if the database has no images, keypoints or matches, or the convention if the known poses
/// have another.
[[nodiscard]] Reconstruction reconstruct(const Database& database,
                                         const ReconstructOptions& options = {});

/// Writes the COLMAP models folder/0, folder/1 and so on. Returns write_model's notes, and one for
/// each further model that an earlier run left there.
std::vector<std::string> write_reconstruction(const std::filesystem::path& folder,
                                              const Reconstruction& reconstruction,
                                              Format format = Format::colmap_binary);

// The stages, for those who want to replace one. After these come solve_known_rotations with
// Options::outliers, and adjust.

/// Reduces each unverified pair to the matches that one epipolar geometry fits. If that leaves too
/// few, the pair is left with none. A pair that a stop did not reach stays unverified.
[[nodiscard]] Database verify_matches(Database database, const ReconstructOptions& options = {});

/// A point P of the pair's first camera is at rotation P + s direction in its second, with s >= 0.
struct PairPose {
  /// An index into Database::pairs.
  int pair = 0;
  Eigen::Matrix3d rotation = Eigen::Matrix3d::Identity();
  /// Of unit length, or zero for a pure rotation.
  Eigen::Vector3d direction = Eigen::Vector3d::Zero();
  /// About the number of matches that speak for it.
  double confidence = 0;
};

struct ViewGraph {
  /// converged, or why it was stopped.
  Status status = Status::not_solved;
  /// The database's, with estimates for the focal lengths that were guessed.
  std::vector<Intrinsics> intrinsics;
  /// By ascending pair. A pair that sees a plane may have two.
  std::vector<PairPose> poses;
  /// Its cameras are the images, and its edges the poses. For average_rotations with outliers.
  RotationGraph rotations;
};

/// Uses the verified pairs.
[[nodiscard]] ViewGraph estimate_view_graph(const Database& database,
                                            const ReconstructOptions& options = {});

struct TrackElement {
  int point = 0;
  /// An index into Database::images.
  int image = 0;
  int keypoint = 0;
};

/// Joins the matches of these pairs, the largest first, and never lets a track hold an image twice.
/// The result is by ascending point.
[[nodiscard]] std::vector<TrackElement> build_tracks(const Database& database,
                                                     const std::vector<int>& pairs);

/// A model of the images that have tracks, with one rotation given for each of the database's, and
/// no positions yet.
[[nodiscard]] Model make_model(const Database& database,
                               const std::vector<Eigen::Matrix3d>& rotations,
                               const std::vector<TrackElement>& tracks);

}  // namespace linf
