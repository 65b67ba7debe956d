// reconstruct, as calls to the public stages.
#include <fmt/format.h>

#include <algorithm>

#include "io/message.h"
#include "linf/error.h"
#include "mapper/request.h"
#include "mapper/summary.h"

namespace linf {
namespace {

class Mapper {
 public:
  Mapper(const Database& database, const Request& request, const RunControl& run)
      : database_(database), request_(request), options_(request.options), run_(run) {}

  /// Returns the finished models, in no order.
  std::vector<ReconstructedModel> map(std::vector<std::string>& warnings) && {
    if (!request_.starts.empty()) {
      continue_models();
      return std::move(models_);
    }
    estimate_lenses();
    if (!options_.poses.empty()) {
      const PoseCheck check = check_known_poses(database_, graph_options(), run_);
      warnings.insert(warnings.end(), check.warnings.begin(), check.warnings.end());
      trusts_priors_ = check.fits;
    }
    if (options_.keep == Keep::poses) {
      keep(extend_model(database_, {.intrinsics = intrinsics_}, options_, run_));
    } else {
      map_remaining_images();
    }
    return std::move(models_);
  }

 private:
  void estimate_lenses() {
    intrinsics_ = options_.refine_focal_length.value_or(true)
                      ? estimate_focal_lengths(database_, options_, run_)
                      : database_.intrinsics;
  }

  /// The images that the models of one pass drop may have rotations that agree among themselves.
  void map_remaining_images() {
    for (bool has_gained = true; has_gained;) {
      has_gained = false;
      const ViewGraph graph = estimate_view_graph(database_, graph_options(), run_);
      if (graph.poses.empty() || graph.status != Status::converged) return;
      const std::vector<Eigen::Matrix3d> rotations = rotations_for(graph);
      for (const Component& component : find_components(graph, rotations)) {
        // One that an earlier model has taken images from waits for the next pass.
        if (is_stopped() || has_taken_images(component)) continue;
        has_gained = keep(build(rotations, component.pairs)) ||
                     keep_largest_pair(rotations, component) || has_gained;
      }
    }
  }

  [[nodiscard]] std::vector<Eigen::Matrix3d> rotations_for(const ViewGraph& graph) const {
    if (options_.keep == Keep::rotations) return known_rotations(database_, options_);
    RunControl::State& state = run_.state();
    state.begin("rotations");
    return average_rotations(graph.rotations,
                             {.outliers = kMaxPairRotationError,
                              .robust_only = true,
                              .threads = state.threads,
                              .progress = [&](const Progress&) { return !state.deadline.poll(); }})
        .rotations;
  }

  [[nodiscard]] Model build(const std::vector<Eigen::Matrix3d>& rotations,
                            const std::vector<int>& pairs) const {
    Model model =
        make_model(database_, rotations, build_tracks(database_, pairs, run_), intrinsics_, run_);
    model = estimate_positions(database_, model, options_, run_);
    return extend_model(database_, model, options_, run_);
  }

  /// Where no three images see enough together, two may still.
  bool keep_largest_pair(const std::vector<Eigen::Matrix3d>& rotations,
                         const Component& component) {
    if (component.images.size() <= 2) return false;
    const int largest = std::ranges::max(
        component.pairs, {}, [&](int pair) { return database_.pairs[pair].matches.size(); });
    Model model = build(rotations, {largest});
    model.warnings.push_back(fmt::format(
        "A part of {} gave no model as a whole, so one was started from its largest pair.",
        io::counted(component.images.size(), "image")));
    return keep(model);
  }

  /// Finishes a model and takes its images. Returns whether it had any.
  bool keep(const Model& model) {
    ReconstructedModel finished = finish_model(database_, model, options_, run_);
    if (finished.images.empty()) return false;
    std::vector<int>& taken = options_.excluded_images;
    taken.insert(taken.end(), finished.images.begin(), finished.images.end());
    std::ranges::sort(taken);
    models_.push_back(std::move(finished));
    return true;
  }

  /// The first model takes in the others, and then the images that it can register. What is left is
  /// mapped afresh, and merged into it where the matches allow.
  void continue_models() {
    Model first = request_.starts.front();
    std::vector<Model> others(request_.starts.begin() + 1, request_.starts.end());
    if (!merge_into(first, others)) first = extend_model(database_, first, options_, run_);
    merge_into(first, others);
    keep_first(first);
    for (const Model& other : others) keep(extend_model(database_, other, options_, run_));
    estimate_lenses();
    map_remaining_images();

    others.clear();
    for (std::size_t i = 1; i < models_.size(); ++i) others.push_back(models_[i].model);
    if (others.empty() || !merge_into(first, others)) return;
    keep_first(first);
    for (const Model& other : others) keep(other);
  }

  /// The poses of the first model say nothing of the further ones.
  void keep_first(const Model& first) {
    models_.clear();
    options_ = request_.options;
    if (!keep(first) && !is_stopped())
      throw Error("no points fit both the matches and the cameras of the model to start from");
    options_.poses.clear();
    options_.keep = Keep::nothing;
  }

  /// Takes out of `others` those that it merges. Returns whether there were any.
  bool merge_into(Model& first, std::vector<Model>& others) const {
    const std::size_t count = others.size();
    for (std::size_t i = 0; i < others.size() && !is_stopped();) {
      std::optional<Model> merged =
          merge_models(database_, first, others[i++], request_.options, run_);
      if (!merged) continue;
      first = std::move(*merged);
      others.erase(others.begin() + static_cast<std::ptrdiff_t>(i) - 1);
      i = 0;  // It may now reach one that it did not.
    }
    return others.size() < count;
  }

  [[nodiscard]] ViewGraphOptions graph_options() const {
    return {options_, trusts_priors_ ? PriorOptions(options_) : PriorOptions{.use_priors = false},
            intrinsics_};
  }
  [[nodiscard]] bool is_stopped() const { return run_.state().deadline.expired(); }
  [[nodiscard]] bool has_taken_images(const Component& component) const {
    return std::ranges::any_of(component.images, [&](int image) {
      return std::ranges::binary_search(options_.excluded_images, image);
    });
  }

  const Database& database_;
  const Request& request_;
  ModelOptions options_;  // It excludes the images that a model has taken.
  const RunControl& run_;
  std::vector<Intrinsics> intrinsics_;
  bool trusts_priors_ = true;
  std::vector<ReconstructedModel> models_;
};

Reconstruction reconstruct_verified(const Database& database, const ReconstructOptions& options,
                                    const Request& request, const RunControl& run) {
  Reconstruction result{.warnings = request.warnings};
  result.models = Mapper(database, request, run).map(result.warnings);
  const std::vector<int> dropped = choose_models(options, result.models);
  ModelOptions settings = request.options;
  for (ReconstructedModel& made : result.models) {
    made = assess_model(database, std::move(made), settings, run);
    // The poses of a model that was started from say nothing of the further ones.
    if (!request.starts.empty()) {
      settings.poses.clear();
      settings.keep = Keep::nothing;
    }
  }
  summarise(Stage(database, request.options, run), options, dropped, result);
  return result;
}

}  // namespace

Reconstruction reconstruct(const Database& database, const ReconstructOptions& options) {
  const RunControl run(options.threads, options.time_limit, options.progress);
  const Request request(database, options, run);
  run.state().begin("matches");
  if (std::ranges::all_of(database.pairs, &ImagePair::is_verified))
    return reconstruct_verified(database, options, request, run);
  return reconstruct_verified(verify_matches(database, request.options, run), options, request,
                              run);
}

}  // namespace linf
