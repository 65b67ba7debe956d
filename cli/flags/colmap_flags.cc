#include "flags/colmap_flags.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <set>
#include <sstream>

#include "linf/error.h"
#include "linf/tables.h"

namespace linf::cli {
namespace {

using Settings = std::vector<std::pair<std::string, std::string>>;

/// After each prefix, the names that tune one of those mappers. A star stands for the rest of a
/// name, in the families that change from one version to the next.
constexpr std::array<std::pair<const char*, const char*>, 10> kTuningFlags{{
    {"",
     "random_seed default_random_seed log_* constraint_type ba_iteration_num "
     "retriangulation_iteration_num skip_preprocessing skip_view_graph_calibration "
     "skip_relative_pose_estimation skip_rotation_averaging skip_global_positioning "
     "skip_bundle_adjustment skip_retriangulation skip_pruning"},
    {"Mapper.",
     "ignore_watermarks max_num_models max_model_overlap random_seed init_image_id1 init_image_id2 "
     "init_num_trials init_min_num_inliers init_max_error init_max_forward_motion "
     "init_min_tri_angle init_max_reg_trials min_focal_length_ratio max_focal_length_ratio "
     "max_extra_param ba_refine_sensor_from_rig ba_local_* ba_global_* ba_use_gpu ba_gpu_index "
     "ba_min_num_residuals_* snapshot_path snapshot_images_freq snapshot_frames_freq "
     "abs_pose_max_error abs_pose_min_num_inliers abs_pose_min_inlier_ratio "
     "filter_max_reproj_error "
     "filter_min_tri_angle max_reg_trials local_ba_min_tri_angle tri_max_transitivity "
     "tri_create_max_angle_error tri_continue_max_angle_error tri_merge_max_reproj_error "
     "tri_complete_max_reproj_error tri_complete_max_transitivity tri_re_max_angle_error "
     "tri_re_min_ratio tri_re_max_trials tri_min_angle tri_ignore_two_view_tracks "
     "structure_less_registration_* load_all_images max_runtime_seconds"},
    {"GlobalMapper.",
     "ignore_watermarks random_seed decompose_relative_pose refine_sensor_from_rig "
     "ba_refine_sensor_from_rig ba_refine_rig_from_world ba_refine_points3D ba_num_iterations "
     "ba_min_track_length ba_backend ba_gpu_index ba_ceres_* ba_skip_* skip_* track_* gp_* ra_* "
     "tri_* "
     "vgc_* keep_max_num_tracks max_angular_reproj_error_deg max_normalized_reproj_error "
     "min_tri_angle_deg"},
    {"ViewGraphCalib.", "thres_lower_ratio thres_higher_ratio thres_two_view_error"},
    {"RelPoseEstimation.", "max_epipolar_error"},
    {"TrackEstablishment.",
     "min_num_tracks_per_view min_num_view_per_track max_num_view_per_track max_num_tracks"},
    {"GlobalPositioning.",
     "use_gpu gpu_index optimize_positions optimize_points optimize_scales thres_loss_function "
     "max_num_iterations"},
    {"BundleAdjustment.",
     "use_gpu gpu_index optimize_rig_poses optimize_rotations optimize_translation optimize_points "
     "thres_loss_function max_num_iterations"},
    {"Triangulation.",
     "complete_max_reproj_error merge_max_reproj_error min_angle min_num_matches"},
    {"Thresholds.",
     "max_angle_error max_reprojection_error min_triangulation_angle max_epipolar_error_E "
     "max_epipolar_error_F max_epipolar_error_H min_inlier_num min_inlier_ratio "
     "max_rotation_error"},
}};

class FlagNames {
 public:
  explicit FlagNames(const std::vector<std::string>& honoured)
      : names_(honoured.begin(), honoured.end()) {
    for (const auto& [prefix, list] : kTuningFlags) {
      std::istringstream words(list);
      for (std::string word; words >> word;) {
        if (word.ends_with('*')) {
          families_.push_back(prefix + word.substr(0, word.size() - 1));
        } else {
          names_.insert(prefix + word);
        }
      }
    }
  }

  [[nodiscard]] std::string in_full(const std::string& given) const {
    const auto is_family = [&](const std::string& family) { return given.starts_with(family); };
    if (names_.contains(given) || std::ranges::any_of(families_, is_family)) return given;
    std::vector<std::string> meant;
    std::ranges::copy_if(names_, std::back_inserter(meant),
                         [&](auto& name) { return name.starts_with(given); });
    if (meant.size() == 1) return meant.front();
    if (meant.empty())
      throw Error(fmt::format("unknown flag '--{}'; see 'linf mapper --help'", given));
    throw Error(fmt::format("'--{}' could be --{} or --{}", given, meant[0], meant[1]));
  }

 private:
  std::set<std::string> names_;
  std::vector<std::string> families_;
};

std::string without_blanks(const std::string& text) {
  const std::size_t first = text.find_first_not_of(" \t");
  return first == std::string::npos ? ""
                                    : text.substr(first, text.find_last_not_of(" \t") + 1 - first);
}

/// A project file also holds the options of COLMAP's other commands, so only the honoured count.
Settings read_project(const std::string& path, const std::vector<std::string>& honoured) {
  Settings settings;
  std::string prefix;
  for (const std::string& line : read_lines(path)) {
    const std::size_t equals = line.find('=');
    if (line.starts_with('#') || line.starts_with(';')) continue;
    if (line.starts_with('[') && line.ends_with(']')) {
      prefix = line.substr(1, line.size() - 2) + ".";
    } else if (equals == std::string::npos) {
      throw Error(fmt::format("{}: expected name=value or [Section], not '{}'", path, line));
    } else if (const std::string name = prefix + without_blanks(line.substr(0, equals));
               std::ranges::count(honoured, name) > 0) {
      settings.emplace_back(name, without_blanks(line.substr(equals + 1)));
    }
  }
  return settings;
}

}  // namespace

Settings read_colmap_flags(const std::vector<std::string>& arguments,
                           const std::vector<std::string>& honoured) {
  const FlagNames names(honoured);
  Settings settings;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const std::string& argument = arguments[i];
    if (!argument.starts_with("--"))
      throw Error(fmt::format("expected a flag, not '{}'", argument));
    const std::size_t equals = std::min(argument.find('='), argument.size());
    const std::string name = names.in_full(argument.substr(2, equals - 2));
    if (std::ranges::count(settings, name, &Settings::value_type::first) > 0) {
      throw Error(fmt::format("--{} is given twice", name));
    }
    const bool is_apart = equals == argument.size();
    if (is_apart && (++i == arguments.size() || arguments[i].starts_with("--"))) {
      throw Error(fmt::format("--{} needs a value", name));
    }
    settings.emplace_back(name, is_apart ? arguments[i] : argument.substr(equals + 1));
  }
  const auto project = std::ranges::find(settings, "project_path", &Settings::value_type::first);
  if (project == settings.end()) return settings;
  Settings from_project = read_project(project->second, honoured);
  from_project.push_back(*project);
  return from_project;
}

}  // namespace linf::cli
