// Points are sorted by their number of views, so that the lanes of the batch kernel have equal
// work, and cut into pieces that fit the cache. Threads share a round of pieces, and the clock and
// the progress callback are asked between rounds.
#include "linf/triangulation.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <iterator>
#include <optional>
#include <tuple>

#include "base/deadline.h"
#include "base/indices.h"
#include "base/names.h"
#include "base/norms.h"
#include "base/parallel.h"
#include "problems/known_rotations/last_views.h"
#include "problems/outcome.h"
#include "problems/triangulation/point_outliers.h"
#include "problems/triangulation/point_solver.h"
#include "proof/conflict_bound.h"

namespace linf {
namespace {

constexpr std::size_t kStatusCount = 10;
constexpr Names<PointStatus, kStatusCount> kPointStatuses{
    "point status",
    {"optimal", "at_infinity", "behind_cameras", "zero_baseline", "single_view", "unseen",
     "time_limit", "cancelled", "stalled", "stopping_rule"}};

/// The observations in one piece, for the batch kernel and for the far slower general path.
constexpr std::size_t kBatchPiece = 2048;
constexpr std::size_t kGeneralPiece = 32;
constexpr std::size_t kPiecesPerThread = 16;

/// A few points, and what became of them.
struct Piece {
  std::span<const Views> points;
  std::vector<PlacedPoint> placed;
  PointOutliers outliers;
};

/// The points that have observations, the longest track first.
std::vector<Views> longest_first(const Groups& by_point) {
  std::size_t longest = 0;
  for (std::size_t i = 0; i < by_point.size(); ++i) longest = std::max(longest, by_point[i].size());
  const Groups order(longest + 1, by_point.size(),
                     [&](std::size_t i) { return longest - by_point[i].size(); });
  std::vector<Views> points;
  for (const int i : order.items().first(order.offset(longest))) points.push_back(by_point[i]);
  return points;
}

/// Takes the next piece off the front of `rest`.
Piece next_piece(std::span<const Views>& rest, Algorithm algorithm) {
  const bool batch = algorithm == Algorithm::automatic;
  std::size_t count = 0;
  for (std::size_t size = 0; count < rest.size(); size += rest[count++].size()) {
    if (batch ? size >= kBatchPiece && count % kPackSize == 0 : size >= kGeneralPiece) break;
  }
  Piece piece{rest.first(count)};
  rest = rest.subspan(count);
  return piece;
}

class Triangulation {
 public:
  Triangulation(const Scene& scene, const Options& options)
      : scene_(scene),
        options_(options),
        run_(options),
        deadline_(run_.deadline()),
        by_point_(scene.points.size(), scene.observations.size(),
                  [&](std::size_t k) { return scene.observations[k].point; }),
        solver_(scene, options, deadline_),
        result_{{.max_error = 0, .norm = options.norm, .algorithm = options.algorithm},
                scene,
                std::vector<PointResult>(scene.points.size(), {.max_error = 0})} {
    if (!options.conflicts) return;
    std::vector<int> placed = first_indices(scene.cameras.size());
    std::erase_if(placed, [&](int i) { return !scene.cameras[i].image_from_world.allFinite(); });
    fixed_cameras_.emplace(scene, KnownPositions{.fixed_cameras = std::move(placed)});
  }

  TriangulationResult run() && {
    const std::vector<Views> points = longest_first(by_point_);
    std::vector<Piece> round;
    for (std::span<const Views> rest = points; !rest.empty(); round.clear()) {
      // Until the last point is placed, the largest error of the whole is not known.
      deadline_.show_bracket(result_.lower_bound, kInfinity);
      std::ignore = deadline_.expired();
      while (!rest.empty() && round.size() < kPiecesPerThread * thread_count()) {
        round.push_back(next_piece(rest, options_.algorithm));
      }
      parallel_for(round.size(), [&](std::size_t i) { solve(round[i]); });
      for (const Piece& piece : round) add(piece);
    }
    if (deadline_.reason() != Status::not_solved) std::ignore = deadline_.expired();
    std::ranges::sort(result_.removed);
    conclude();
    certify();
    result_.subproblems = effort_.subproblems;
    result_.newton_steps = effort_.newton_steps;
    result_.safeguard_steps = effort_.safeguard_steps;
    result_.seconds = deadline_.seconds();
    return std::move(result_);
  }

 private:
  void solve(Piece& piece) {
    piece.placed = solver_.solve(piece.points);
    if (options_.outliers) {
      piece.outliers = remove_point_outliers(scene_, options_, solver_,
                                             fixed_cameras_ ? &*fixed_cameras_ : nullptr,
                                             piece.points, piece.placed, deadline_);
    }
  }

  void add(const Piece& piece) {
    std::ranges::copy(piece.outliers.removed, std::back_inserter(result_.removed));
    std::ranges::copy(piece.outliers.conflicts, std::back_inserter(conflicts_));
    is_cut_short_ = is_cut_short_ || piece.outliers.is_cut_short;
    for (std::size_t i = 0; i < piece.points.size(); ++i) {
      const PlacedPoint& point = piece.placed[i];
      const int index = scene_.observations[piece.points[i][0]].point;
      effort_.add(point.effort);
      if (point.status == PointStatus::unseen) continue;
      result_.points[index] = point;
      if (point.status == PointStatus::behind_cameras && point.max_error == kInfinity) {
        ++unplaced_;
        continue;
      }
      result_.scene.points[index] = point.position;
      result_.max_error = std::max(result_.max_error, point.max_error);
      if (decisive_views_.empty() || point.lower_bound > result_.lower_bound) {
        result_.lower_bound = point.lower_bound;
        decisive_ = point;
        decisive_views_ = piece.points[i];
      }
    }
  }

  void certify() {
    Proof proof;
    std::vector<int> kept;
    std::ranges::set_difference(decisive_views_, result_.removed, std::back_inserter(kept));
    if (result_.lower_bound > 0) {
      result_.support = solver_.support(kept, decisive_);
      proof = solver_.prove(kept, result_.lower_bound);
    }
    result_.certificate = run_.certify(result_, Problem::triangulation, std::move(proof));
    if (!options_.conflicts) return;
    result_.certificate.conflicts = std::move(conflicts_);
    state_conflicts(conflict_bounds(scene_, result_.certificate), result_.certificate, result_);
    warn_of_last_views(scene_, nullptr, /*cameras_move=*/false, result_);
  }

  void conclude() {
    std::array<int, kStatusCount> counts{};
    for (const PointResult& point : result_.points) ++counts[static_cast<int>(point.status)];
    const auto count = [&](PointStatus status) { return counts[static_cast<int>(status)]; };
    warn(count(PointStatus::at_infinity), "at or near infinity, placed far along the rays");
    warn(count(PointStatus::behind_cameras) - unplaced_,
         "whose rays meet behind a camera, placed as well as can be in front");
    warn(unplaced_, "with no feasible place in front of every camera, not moved and not counted");
    warn(count(PointStatus::zero_baseline), "seen from one centre only, at an unknown distance");
    warn(count(PointStatus::single_view), "with a single view, at an unknown distance");
    warn(count(PointStatus::unseen), "with no observation, not moved");
    warn(count(PointStatus::stalled), "that could not be proved within the tolerance");

    result_.status = count(PointStatus::cancelled) > 0       ? Status::cancelled
                     : count(PointStatus::time_limit) > 0    ? Status::time_limit
                     : count(PointStatus::stalled) > 0       ? Status::stalled
                     : count(PointStatus::stopping_rule) > 0 ? Status::stopping_rule
                                                             : Status::optimal;
    // The bracket of a point with no baseline may be open.
    if (result_.status == Status::optimal &&
        result_.max_error - result_.lower_bound > options_.tolerance)
      result_.status = Status::stalled;
    // The search for conflicts may be all that was cut short.
    if (is_cut_short_) result_.status = deadline_.reason();
    result_.message = describe(result_.status, options_.tolerance);
    const auto is_crossed_point = [](const PointResult& point) {
      return is_crossed(point.lower_bound, point.max_error);
    };
    if (const auto crossed = std::ranges::find_if(result_.points, is_crossed_point);
        crossed != result_.points.end()) {
      report_crossed(crossed->lower_bound, crossed->max_error, result_);
    }
    if (decisive_views_.empty()) {
      result_.status = Status::degenerate;
      result_.message = "No point could be placed.";
      result_.max_error = kInfinity;
    }
  }

  void warn(int count, std::string_view what) {
    if (count == 0) return;
    result_.warnings.push_back(fmt::format("{} point{} {}.", count, count == 1 ? "" : "s", what));
  }

  const Scene& scene_;
  const Options& options_;
  RunningSolve run_;
  Deadline& deadline_;
  Groups by_point_;
  PointSolver solver_;
  TriangulationResult result_;
  std::optional<Constraints> fixed_cameras_;  // Under Options::conflicts.
  std::vector<DualSolution> conflicts_;
  Effort effort_;
  bool is_cut_short_ = false;
  int unplaced_ = 0;
  PlacedPoint decisive_;  // The placed point with the highest bound.
  Views decisive_views_;
};

}  // namespace

std::string_view to_string(PointStatus status) { return kPointStatuses.of(status); }

TriangulationResult triangulate(const Scene& scene, const Options& options) {
  options.validate();
  scene.validate();
  TriangulationResult result;
  with_threads(options.threads, [&] { result = Triangulation(scene, options).run(); });
  return result;
}

}  // namespace linf
