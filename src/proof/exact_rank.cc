// Each row is a row of integers, times a power of two. Modulo an odd prime the rank can only fall.
// If it is at most r modulo several primes, their product divides every minor of size r + 1; and
// once that product exceeds Hadamard's bound on those minors, they are all zero.
#include "proof/exact_rank.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

namespace linf {
namespace {

using Residue = std::uint64_t;

constexpr int kMantissaBits = std::numeric_limits<double>::digits;
/// The primes lie just below 2^31, so that a product of residues fits.
constexpr int kBitsPerPrime = 30;
/// This many take about half a second.
constexpr double kMaxModularProducts = 3e8;

Residue prime_below(Residue number) {
  const auto is_prime = [](Residue odd) {
    Residue divisor = 3;
    while (divisor * divisor <= odd && odd % divisor != 0) divisor += 2;
    return divisor * divisor > odd;
  };
  Residue candidate = (number - 2) | 1U;
  while (!is_prime(candidate)) candidate -= 2;
  return candidate;
}

Residue power_modulo(Residue base, Residue exponent, Residue prime) {
  Residue power = 1;
  for (; exponent > 0; exponent /= 2, base = base * base % prime) {
    if (exponent % 2 == 1) power = power * base % prime;
  }
  return power;
}

/// The residue of the value, scaled by a power of two that makes every double an integer.
Residue residue_of(double value, Residue prime) {
  constexpr int kMinExponent = std::numeric_limits<double>::min_exponent - kMantissaBits;
  if (value == 0) return 0;
  int exponent = 0;
  const auto mantissa =
      static_cast<Residue>(std::ldexp(std::frexp(std::abs(value), &exponent), kMantissaBits));
  const Residue size = mantissa % prime * power_modulo(2, exponent - kMinExponent, prime) % prime;
  return value > 0 ? size : (prime - size) % prime;
}

int rank_modulo(const Eigen::MatrixXd& matrix, Residue prime) {
  struct Pivot {
    std::size_t column;
    std::vector<Residue> row;  // With -1 in that column.
  };
  std::vector<Pivot> pivots;
  for (const auto& given : matrix.rowwise()) {
    std::vector<Residue> row;
    for (const double value : given) row.push_back(residue_of(value, prime));
    for (const Pivot& pivot : pivots) {
      const Residue factor = row[pivot.column];
      if (factor == 0) continue;
      for (std::size_t j = 0; j < row.size(); ++j)
        row[j] = (row[j] + factor * pivot.row[j]) % prime;
    }
    const auto first = std::ranges::find_if(row, [](Residue entry) { return entry != 0; });
    if (first == row.end()) continue;
    const Residue factor = prime - power_modulo(*first, prime - 2, prime);
    for (Residue& entry : row) entry = entry * factor % prime;
    pivots.push_back({static_cast<std::size_t>(first - row.begin()), row});
  }
  return static_cast<int>(pivots.size());
}

/// At least the logarithm of any row's length, once the row is scaled to integers.
int bits_per_row(const Eigen::MatrixXd& matrix) {
  int spread = 0;
  for (const auto& row : matrix.rowwise()) {
    const double largest = row.lpNorm<Eigen::Infinity>();
    for (const double value : row) {
      if (value != 0) spread = std::max(spread, std::ilogb(largest) - std::ilogb(value));
    }
  }
  return kMantissaBits + spread + static_cast<int>(std::bit_width<Residue>(matrix.cols()));
}

}  // namespace

std::optional<int> exact_rank(const Eigen::MatrixXd& matrix) {
  const int row_bits = bits_per_row(matrix);
  Residue prime = Residue{2} << kBitsPerPrime;
  int rank = 0;
  for (int bits = 0; bits < (rank + 1) * row_bits; bits += kBitsPerPrime) {
    const double primes = (rank + 1.0) * row_bits / kBitsPerPrime;
    if (primes * rank * static_cast<double>(matrix.size()) > kMaxModularProducts) return {};
    prime = prime_below(prime);
    rank = std::max(rank, rank_modulo(matrix, prime));
    if (rank == std::min(matrix.rows(), matrix.cols())) break;
  }
  return rank;
}

}  // namespace linf
