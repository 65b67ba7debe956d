// The reconstructions that fit within a noise are a convex set. Once shift and scale are fixed,
// each end of a box is a convex program over it, whose duals are the proof.
#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <map>
#include <thread>
#include <utility>

#include "base/indices.h"
#include "base/os/memory.h"
#include "base/parallel.h"
#include "linf/bounds.h"
#include "linf/error.h"
#include "problems/bounds/end_search.h"
#include "problems/bounds/frame.h"
#include "problems/bounds/lone_points.h"
#include "problems/outcome.h"
#include "proof/position_bound.h"

namespace linf {
namespace {

/// A camera or a point that is to have a box.
struct WantedBox {
  [[nodiscard]] BoxEnd at(int end) const { return {is_of_point, index, end}; }
  [[nodiscard]] bool is_final() const { return std::ranges::all_of(ends, &EndBound::is_final); }

  bool is_of_point = false;
  int index = 0;
  std::array<EndBound, kEndsPerBox> ends;
};

void validate_request(const Scene& scene, const BoundsRequest& request, const Options& options) {
  if (!(request.noise > 0 && std::isfinite(request.noise))) {
    throw Error(fmt::format("noise must be positive and finite, not {}", request.noise));
  }
  if (options.outliers || options.conflicts) {
    throw Error(
        "boxes take every observation to be within the noise, so outliers and conflicts cannot be "
        "set; remove the outliers first");
  }
  const auto require_all = [](std::string_view kind, const std::vector<int>& indices,
                              std::size_t count) {
    for (const int index : indices) {
      if (index >= 0 && static_cast<std::size_t>(index) < count) continue;
      throw Error(fmt::format("a box is wanted for {} {}, but the scene has {}, counted from 0",
                              kind, index, count));
    }
  };
  if (request.cameras) require_all("camera", *request.cameras, scene.cameras.size());
  require_all("point", request.points, scene.points.size());
}

std::vector<WantedBox> wanted_boxes(const Scene& scene, const BoundsRequest& request) {
  constexpr double kMinBytesPerBox = 2000;
  const std::vector<int> cameras = request.cameras.value_or(first_indices(scene.cameras.size()));
  const std::size_t count = cameras.size() + request.points.size();
  require_memory(kMinBytesPerBox * static_cast<double>(count), "the boxes");
  std::vector<WantedBox> boxes;
  boxes.reserve(count);
  for (const int camera : cameras) boxes.push_back({false, camera});
  for (const int point : request.points) boxes.push_back({true, point});
  return boxes;
}

class BoxSolver {
 public:
  /// Without a `fit`, only the known positions give ends.
  BoxSolver(const BoxAssumptions& assumptions, const Scene* fit, Deadline& deadline)
      : assumptions_(assumptions),
        fit_(fit),
        deadline_(deadline),
        parts_(assumptions),
        boxes_of_root_(assumptions.scene().cameras.size(), centre_boxes().size(),
                       [&](std::size_t i) {
                         return assumptions.constraints().root(centre_boxes()[i].camera);
                       }) {}

  void solve(std::vector<WantedBox>& boxes, Summary& effort) {
    std::vector<WantedBox*> lone_points;
    for (WantedBox& box : boxes) {
      bound_by_known_positions(box);
      if (!box.is_final() && parts_.is_lone_point(part_of(box))) lone_points.push_back(&box);
    }
    if (fit_ == nullptr) return;
    triangulate(lone_points);

    std::map<int, std::vector<WantedBox*>> by_part;
    for (WantedBox& box : boxes) {
      if (!box.is_final()) by_part[part_of(box)].push_back(&box);
    }
    // A large part has work for every thread.
    constexpr std::size_t kLargePart = 2000;
    std::vector<int> small;
    for (auto& [part, wanted] : by_part) {
      if (part < 0) continue;
      if (parts_.observations(part).size() < kLargePart) {
        small.push_back(part);
      } else {
        search(part, wanted);
      }
    }
    run_in_turn(small.size(), [&](std::size_t i) { search(small[i], by_part.at(small[i])); });
    effort.subproblems += subproblems_;
    effort.newton_steps += newton_steps_;
  }

 private:
  [[nodiscard]] const std::vector<CentreBox>& centre_boxes() const {
    return assumptions_.constraints().known().centre_boxes;
  }
  [[nodiscard]] int part_of(const WantedBox& box) const {
    return parts_.of(box.is_of_point, box.index);
  }

  /// Sets the ends that the known positions give directly. They are final unless observations join
  /// the box to a known position.
  void bound_by_known_positions(WantedBox& box) const {
    const int part = part_of(box);
    for (int end = 0; end < kEndsPerBox; ++end) {
      EndBound& reach = box.ends[end];
      if (part < 0) {
        reach.is_final = reach.offer(assumptions_, box.at(end), {});
        continue;
      }
      if (!box.is_of_point) {
        for (const int b : boxes_of_root_[assumptions_.constraints().root(box.index)]) {
          reach.offer(assumptions_, box.at(end), {{}, {{kLimitsPerBox * b + end, 1}}});
        }
      }
      reach.is_final =
          !parts_.is_held(part) || (parts_.observations(part).empty() && reach.limit < kInfinity);
    }
  }

  void triangulate(std::span<WantedBox* const> boxes) {
    constexpr std::size_t kPointsPerTask = 256;
    parallel_ranges(boxes.size(), kPointsPerTask, [&](std::size_t begin, std::size_t end) {
      if (deadline_.poll()) return;
      std::vector<int> points;
      for (std::size_t i = begin; i < end; ++i) points.push_back(boxes[i]->index);
      auto reaches = bound_lone_points(assumptions_, parts_, *fit_, points);
      for (std::size_t i = begin; i < end; ++i) boxes[i]->ends = std::move(reaches[i - begin]);
    });
  }

  /// A task finds the same end of a run of boxes, so that each can start from the last.
  void search(int part, std::vector<WantedBox*>& boxes) {
    // The first end of a run costs two or three of the others.
    constexpr std::size_t kBoxesPerRun = 24;
    if (parts_.observations(part).empty() || deadline_.poll()) return;
    std::ranges::stable_sort(
        boxes, {}, [](const WantedBox* box) { return std::pair(box->is_of_point, box->index); });
    const FreePart free(assumptions_, *fit_, parts_.observations(part));
    const std::size_t runs = (boxes.size() + kBoxesPerRun - 1) / kBoxesPerRun;
    const auto search_run = [&](std::size_t run, int end) {
      EndSearch ends(free, deadline_);
      for (std::size_t i = boxes.size() * run / runs; i < boxes.size() * (run + 1) / runs; ++i) {
        EndBound& reach = boxes[i]->ends[end];
        if (!reach.is_final) ends.find(boxes[i]->at(end), reach);
      }
      subproblems_ += ends.subproblems;
      newton_steps_ += ends.newton_steps;
    };
    run_in_turn(runs * kEndsPerBox, [&](std::size_t task) {
      search_run(task / kEndsPerBox, static_cast<int>(task % kEndsPerBox));
    });
  }

  /// As parallel_for, for tasks that may take minutes. Only the caller's thread can ask the
  /// progress callback whether to stop, so it goes on asking while the others finish.
  void run_in_turn(std::size_t tasks, Task<std::size_t> body) {
    constexpr std::chrono::microseconds kPause(100);
    std::atomic<std::size_t> next = 0;
    std::atomic<std::size_t> running = 0;
    parallel_for(std::min(tasks, thread_count()), [&](std::size_t /*worker*/) {
      ++running;
      try {
        for (std::size_t task = next++; task < tasks && !deadline_.poll(); task = next++) {
          with_threads(0, [&] { body(task); });
        }
      } catch (...) {
        next = tasks;
        --running;
        throw;
      }
      --running;
      while (std::this_thread::get_id() == caller_ && running > 0 && !deadline_.poll()) {
        std::this_thread::sleep_for(kPause);
      }
    });
  }

  const BoxAssumptions& assumptions_;
  const Scene* fit_;
  Deadline& deadline_;
  FreeParts parts_;
  Groups boxes_of_root_;
  std::thread::id caller_ = std::this_thread::get_id();
  std::atomic<int> subproblems_ = 0;
  std::atomic<int> newton_steps_ = 0;
};

void record_box(WantedBox& box, BoundsResult& result) {
  ProvedBox proved;
  proved.index = box.index;
  proved.ends.reserve(kEndsPerBox);
  for (int end = 0; end < kEndsPerBox; ++end) {
    EndBound& reach = box.ends[end];
    const double sign = box.at(end).sign();
    // Adding zero turns -0 into 0.
    (sign > 0 ? proved.upper : proved.lower)[box.at(end).axis()] = sign * reach.limit + 0.0;
    proved.ends.push_back(std::move(reach.proof));
    if (std::isinf(reach.limit)) {
      ++(reach.is_final ? result.open_ends : result.unproved_ends);
    } else if (!reach.is_final) {
      ++result.loose_ends;
    }
  }
  (box.is_of_point ? result.points : result.cameras).push_back(proved);
  Certificate& certificate = result.certificate;
  (box.is_of_point ? certificate.point_boxes : certificate.camera_boxes)
      .push_back(std::move(proved));
}

/// For a result whose search for boxes was begun. `reason` is the deadline's.
void state_outcome(Status reason, BoundsResult& result) {
  const std::size_t ends = kEndsPerBox * (result.cameras.size() + result.points.size());
  if (result.unproved_ends + result.loose_ends == 0) {
    result.message =
        result.open_ends == 0
            ? fmt::format("All {} ends are proved.", ends)
            : fmt::format("The data set no limit to {} of the {} ends, and the rest are proved.",
                          result.open_ends, ends);
    return;
  }
  result.status = reason == Status::not_solved ? Status::stalled : reason;
  result.message = fmt::format(
      "{}: of the {} ends, {} are infinite for want of a proof, and {} are proved but may not be "
      "tight.",
      reason == Status::time_limit  ? "The time ran out"
      : reason == Status::cancelled ? "The run was cancelled"
                                    : "Floating point fell short",
      ends, result.unproved_ends, result.loose_ends);
}

BoundsResult find_boxes(const Scene& scene, const BoundsRequest& request, const Options& options,
                        const BoxFrame& frame, Deadline& deadline) {
  BoundsResult result = fit_within(request.noise, scene, frame, options, deadline);
  result.certificate.noise = result.noise = request.noise;
  result.certificate.gauge = result.gauge = frame.gauge;
  result.certificate.known = frame.known;
  if (!frame.warning.empty()) result.warnings.push_back(frame.warning);
  if (result.status == Status::infeasible) return result;

  const bool fits = result.status == Status::optimal;
  std::vector<WantedBox> boxes = wanted_boxes(scene, request);
  const BoxAssumptions assumptions(scene, options.norm, request.noise, frame.known, frame.gauge);
  deadline.show_stage("boxes");
  deadline.show_bracket(result.lower_bound, result.max_error);
  const bool may_search = fits && !deadline.expired();
  BoxSolver(assumptions, may_search ? &result.scene : nullptr, deadline).solve(boxes, result);
  for (WantedBox& box : boxes) record_box(box, result);
  if (fits) {
    state_outcome(deadline.expired() ? deadline.reason() : Status::not_solved, result);
  } else if (interrupted(result)) {
    state_outcome(result.status, result);
  } else {
    result.message +=
        fmt::format(" So {} ends are infinite for want of a proof.", result.unproved_ends);
  }
  return result;
}

}  // namespace

BoundsResult bound_positions(const Scene& scene, const BoundsRequest& request,
                             const Options& options, const KnownPositions& known) {
  options.validate();
  scene.validate();
  validate_request(scene, request, options);
  Deadline deadline(options);
  const BoxFrame frame = choose_frame(scene, known, request.gauge, options.naming);
  BoundsResult result;
  with_threads(options.threads,
               [&] { result = find_boxes(scene, request, options, frame, deadline); });
  result.seconds = deadline.seconds();
  return result;
}

}  // namespace linf
