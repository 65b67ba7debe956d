// A vocabulary tree (Nister and Stewenius 2006) splits all the features by k-means, again and
// again, until each word has few. So the vocabulary grows with the images, and the work for one
// feature does not. Within a word, two features vote for their images by how near they are (Tolias,
// Avrithis and Jegou 2013), and a feature with many such neighbours has less to give to each.
#include "features/retrieval.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "base/groups.h"
#include "base/indices.h"
#include "base/parallel.h"

namespace linf::features {
namespace {

constexpr std::size_t kBranches = 32;
/// Small words part true neighbours, and large ones cost their square.
constexpr std::size_t kLargestWord = 256;
constexpr std::size_t kTrainingFeaturesPerBranch = 32;
constexpr int kMeansRounds = 3;
/// Between descriptors of unit length. Unrelated features are seldom nearer.
constexpr double kVotingDistance = 0.45;

/// The features of all the images, numbered in one run.
struct PooledFeatures {
  std::vector<const Code*> codes;
  std::vector<int> images;

  [[nodiscard]] std::vector<Code> copies(std::span<const int> features) const {
    std::vector<Code> chosen;
    chosen.reserve(features.size());
    for (const int feature : features) chosen.push_back(*codes[feature]);
    return chosen;
  }
};

template <typename Item>
std::vector<Item> evenly_spaced(std::span<const Item> items, std::size_t count) {
  count = std::min(count, items.size());
  std::vector<Item> chosen(count);
  for (std::size_t k = 0; k < count; ++k) chosen[k] = items[k * items.size() / count];
  return chosen;
}

std::vector<Code> k_means(std::span<const Code> samples, std::size_t count) {
  std::vector<Code> centres = evenly_spaced(samples, count);
  for (int round = 0; round < kMeansRounds; ++round) {
    const std::vector<NearestTwo> nearest = nearest_two(samples, centres);
    const Groups members(centres.size(), samples.size(),
                         [&](std::size_t i) { return nearest[i].index; });
    for (std::size_t c = 0; c < centres.size(); ++c) {
      if (members[c].empty()) continue;
      std::array<int, std::tuple_size_v<Descriptor>> sums{};
      for (const int i : members[c]) {
        for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += samples[i].entries[k];
      }
      // A code's entries have room to be doubled, which halves the rounding of their mean.
      const float factor = 2 / static_cast<float>(members[c].size());
      Descriptor mean;
      for (std::size_t k = 0; k < sums.size(); ++k) {
        mean[k] = static_cast<std::uint8_t>(static_cast<float>(sums[k]) * factor);
      }
      centres[c] = code_of(mean);
    }
  }
  return centres;
}

using Word = std::vector<int>;

std::vector<Word> split_word(const PooledFeatures& pool, std::span<const int> word) {
  const std::size_t branches = std::min(kBranches, 2 * word.size() / kLargestWord + 1);
  const std::vector<Code> centres =
      k_means(pool.copies(evenly_spaced(word, branches * kTrainingFeaturesPerBranch)), branches);
  std::vector<Word> parts(branches);
  constexpr std::size_t kBatch = 1024;
  for (std::size_t first = 0; first < word.size(); first += kBatch) {
    const auto batch = word.subspan(first, std::min(kBatch, word.size() - first));
    const std::vector<NearestTwo> nearest = nearest_two(pool.copies(batch), centres);
    for (std::size_t k = 0; k < batch.size(); ++k) parts[nearest[k].index].push_back(batch[k]);
  }
  // Features that are all alike, as a still camera's are, can only be cut by their order.
  if (std::ranges::any_of(parts, [&](const Word& part) { return part.size() == word.size(); })) {
    const auto middle = word.begin() + std::ssize(word) / 2;
    return {Word(word.begin(), middle), Word(middle, word.end())};
  }
  return parts;
}

std::vector<Word> words_of(const PooledFeatures& pool, std::vector<Word> level,
                           Deadline& deadline) {
  std::vector<Word> words;
  while (!level.empty() && !deadline.poll()) {
    std::vector<std::vector<Word>> parts(level.size());
    parallel_for(level.size(), [&](std::size_t i) {
      if (level[i].size() > kLargestWord) parts[i] = split_word(pool, level[i]);
    });
    std::vector<Word> next;
    for (std::size_t i = 0; i < level.size(); ++i) {
      if (parts[i].empty()) words.push_back(std::move(level[i]));
      std::ranges::move(parts[i], std::back_inserter(next));
    }
    level = std::move(next);
  }
  return words;
}

}  // namespace

std::vector<std::vector<int>> similar_images(std::span<const ImageCodes> images, int largest,
                                             int count, Deadline& deadline) {
  PooledFeatures pool;
  std::vector<std::size_t> starts{0};
  std::vector<Word> by_polarity(2);
  for (int image = 0; image < std::ssize(images); ++image) {
    for (const int polarity : {0, 1}) {
      for (const Code& code : images[image][polarity].among_first(largest)) {
        by_polarity[polarity].push_back(static_cast<int>(pool.codes.size()));
        pool.codes.push_back(&code);
      }
    }
    starts.push_back(pool.codes.size());
    pool.images.resize(pool.codes.size(), image);
  }
  const std::vector<Word> words = words_of(pool, std::move(by_polarity), deadline);

  struct Vote {
    int image;
    float weight;
  };
  std::vector<std::vector<Vote>> votes(pool.codes.size());
  parallel_for(words.size(), [&](std::size_t w) {
    if (deadline.poll()) return;
    const Word& word = words[w];
    const std::vector<Code> codes = pool.copies(word);
    const std::vector<int> all = first_indices(word.size());
    std::vector<int> separations;
    for (std::size_t i = 0; i < word.size(); ++i) {
      separations_from(codes[i], codes, all, separations);
      std::vector<Vote>& given = votes[word[i]];
      for (std::size_t j = 0; j < word.size(); ++j) {
        const int image = pool.images[word[j]];
        if (separations[j] >= separation_at(kVotingDistance) || image == pool.images[word[i]])
          continue;
        const auto nearness =
            static_cast<float>(1 - separations[j] / separation_at(kVotingDistance));
        // A word's features ascend, so those of one image come together. Only the best votes.
        if (given.empty() || given.back().image != image) given.push_back({image, 0});
        given.back().weight = std::max(given.back().weight, nearness * nearness);
      }
    }
  });

  std::vector<std::vector<int>> similar(images.size());
  parallel_for(images.size(), [&](std::size_t image) {
    std::map<int, float> totals;
    for (const auto& given :
         std::span(votes).subspan(starts[image], starts[image + 1] - starts[image])) {
      const float share = 1 / std::sqrt(static_cast<float>(given.size() + 1));
      for (const Vote& vote : given) totals[vote.image] += share * vote.weight;
    }
    std::vector<std::pair<int, float>> ranked(totals.begin(), totals.end());
    std::ranges::stable_sort(ranked, std::greater(), &std::pair<int, float>::second);
    ranked.resize(std::min<std::size_t>(ranked.size(), count));
    for (const auto& [other, total] : ranked) similar[image].push_back(other);
  });
  return similar;
}

}  // namespace linf::features
