#include "robust/sampling.h"

#include <algorithm>
#include <random>

namespace linf {
namespace {

double combinations(std::size_t count, std::size_t chosen) {
  double ways = 1;
  for (std::size_t i = 0; i < chosen; ++i) {
    ways = ways * static_cast<double>(count - i) / static_cast<double>(i + 1);
  }
  return ways;
}

void add_every_sample(int group, std::span<const int> items, std::size_t size, Samples& samples) {
  std::vector<char> is_chosen(items.size());
  std::fill_n(is_chosen.begin(), size, 1);
  std::vector<int> sample;
  do {
    sample.clear();
    for (std::size_t i = 0; i < items.size(); ++i) {
      if (is_chosen[i] != 0) sample.push_back(items[i]);
    }
    samples.add(group, sample);
  } while (std::ranges::prev_permutation(is_chosen).found);
}

}  // namespace

void Samples::add(int group, std::span<const int> sample) {
  items.insert(items.end(), sample.begin(), sample.end());
  starts.push_back(items.size());
  groups.push_back(group);
}

void sample_in_rounds(const Groups& groups, std::vector<int> open, const SamplingOptions& options,
                      const std::function<bool(int, std::size_t)>& wants_more,
                      const std::function<void(const Samples&)>& try_round, Deadline& deadline) {
  const auto has_few_samples = [&](int group) {
    return combinations(groups[group].size(), options.sample_size) <=
           static_cast<double>(options.samples_per_round);
  };
  std::minstd_rand random;
  std::vector<int> sample;
  for (std::size_t tried = 0; tried < options.max_samples; tried += options.samples_per_round) {
    std::erase_if(open, [&](int group) {
      return groups[group].size() < options.sample_size || !wants_more(group, tried) ||
             (tried > 0 && has_few_samples(group));
    });
    if (tried > 0 && (open.empty() || deadline.poll())) return;
    Samples samples;
    for (const int group : open) {
      const std::span<const int> items = groups[group];
      if (has_few_samples(group)) {
        add_every_sample(group, items, options.sample_size, samples);
        continue;
      }
      for (std::size_t i = 0; i < options.samples_per_round; ++i) {
        for (sample.clear(); sample.size() < options.sample_size;) {
          const int item = items[random() % items.size()];
          if (std::ranges::count(sample, item) == 0) sample.push_back(item);
        }
        samples.add(group, sample);
      }
    }
    try_round(samples);
  }
}

void sample_in_rounds(std::size_t count, const SamplingOptions& options,
                      const std::function<bool(const Samples&)>& try_round) {
  bool wants_more = true;
  sample_in_rounds(
      Groups(1, count, [](std::size_t /*item*/) { return 0; }), {0}, options,
      [&](int /*group*/, std::size_t /*tried*/) { return wants_more; },
      [&](const Samples& samples) { wants_more = try_round(samples); }, Deadline::never());
}

}  // namespace linf
