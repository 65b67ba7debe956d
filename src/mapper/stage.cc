#include "mapper/stage.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/names.h"
#include "linf/error.h"
#include "mapper/lens_choice/lens_models.h"

namespace linf {
namespace {

/// A flag for each of `count` things, which is false for the excluded ones.
std::vector<bool> without(const std::vector<int>& excluded, std::size_t count, const char* noun) {
  std::vector<bool> flags(count, true);
  for (const int index : excluded) {
    if (static_cast<std::size_t>(index) >= count) {
      throw Error(fmt::format("excluded_{0}s names {0} {1}, but there are {2}, counted from 0",
                              noun, index, count));
    }
    flags[index] = false;
  }
  return flags;
}

}  // namespace

constexpr Names<Keep, 3> kKeeps{"thing to keep", {"nothing", "rotations", "poses"}};

std::string_view to_string(Keep keep) { return kKeeps.of(keep); }
Keep parse_keep(std::string_view name) { return kKeeps.parse(name); }

std::string_view to_string(Verdict verdict) {
  return verdict == Verdict::sound ? "sound" : "doubtful";
}

RunControl::RunControl() : RunControl(0) {}

RunControl::RunControl(int threads, std::optional<double> time_limit,
                       std::function<bool(const Progress&)> progress) {
  const Options options{
      .threads = threads, .time_limit = time_limit, .progress = std::move(progress)};
  options.validate();
  state_ = std::make_shared<State>(options);
}

Status RunControl::stop_reason() const { return state_->deadline.reason(); }
std::vector<StageTime> RunControl::stage_times() const { return state_->times; }

void RunControl::State::begin(const std::string& name) {
  const double now = deadline.seconds();
  if (!step_.empty()) {
    const auto known = std::ranges::find(times, step_, &StageTime::stage);
    (known == times.end() ? times.emplace_back(StageTime{step_}) : *known).seconds +=
        now - step_start_;
  }
  step_start_ = now;
  if (deadline.reason() != Status::not_solved) return;
  step_ = name;
  if (name.empty()) return;
  last_step = name;
  deadline.show_stage(name);
  (void)deadline.expired();
}

void validate(const ModelOptions& options) {
  validate_lens_option(options.lens);
  if (!(std::isfinite(options.max_error) && options.max_error > 0)) {
    throw Error(
        fmt::format("max_error must be a finite number above 0, not {}", options.max_error));
  }
  if (options.min_matches < PairOptions::kLeastMatches) {
    throw Error(fmt::format("min_matches must be {} or more, not {}", PairOptions::kLeastMatches,
                            options.min_matches));
  }
}

Stage::Stage(const Database& input, ModelOptions settings, const RunControl& control)
    : database(input),
      options(std::move(settings)),
      state(control.state()),
      deadline(state.deadline) {
  validate(options);
  if (state.validated != &database) database.validate();
  state.validated = &database;
  priors = Priors(database, options);
  is_selected_ = without(options.excluded_images, database.images.size(), "image");
  const std::vector<bool> is_allowed =
      without(options.excluded_pairs, database.pairs.size(), "pair");
  for (const ImagePair& pair : database.pairs) {
    if (pair.is_verified && std::ssize(pair.matches) >= options.min_matches &&
        selects(pair.first) && selects(pair.second) && is_allowed[index_of(&pair)])
      pairs.push_back(&pair);
  }
}

}  // namespace linf
