#include "linalg/tile_pattern.h"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <algorithm>
#include <functional>
#include <queue>

#include "base/indices.h"

namespace linf {
namespace {

/// Appends the nodes not yet placed that `start` reaches, breadth first.
void sweep(const Adjacency& graph, int start, std::vector<int>& position, std::vector<int>& order) {
  position[start] = static_cast<int>(order.size());
  order.push_back(start);
  for (std::size_t next = position[start]; next < order.size(); ++next) {
    for (const int neighbour : graph[order[next]]) {
      if (position[neighbour] >= 0) continue;
      position[neighbour] = static_cast<int>(order.size());
      order.push_back(neighbour);
    }
  }
}

/// Reverse Cuthill-McKee, from a far end of each connected part. Best for sequences.
std::vector<int> banded_order(const Adjacency& graph) {
  const int nodes = static_cast<int>(graph.size());
  std::vector<int> position(nodes, -1);
  std::vector<int> order;
  for (int node = 0; node < nodes; ++node) {
    if (position[node] >= 0) continue;
    const std::size_t placed = order.size();
    sweep(graph, node, position, order);
    const int far_end = order.back();
    for (; order.size() > placed; order.pop_back()) position[order.back()] = -1;
    sweep(graph, far_end, position, order);
  }
  for (int& place : position) place = nodes - 1 - place;
  return position;
}

/// Best for clustered collections.
std::vector<int> minimum_degree_order(const Adjacency& graph) {
  const int nodes = static_cast<int>(graph.size());
  std::vector<Eigen::Triplet<float>> entries;
  for (int node = 0; node < nodes; ++node) {
    for (const int neighbour : graph[node]) entries.emplace_back(neighbour, node, 1.0F);
  }
  Eigen::SparseMatrix<float> matrix(nodes, nodes);
  matrix.setFromTriplets(entries.begin(), entries.end());
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
  Eigen::AMDOrdering<int>()(matrix, order);
  std::vector<int> position(nodes);
  for (int place = 0; place < nodes; ++place) position[order.indices()[place]] = place;
  return position;
}

/// A band eliminated from both ends towards the middle fills no more, and gives two threads an end
/// each. Returns nothing if the band is too wide for that.
std::vector<int> from_both_ends(const Adjacency& graph, std::vector<int> position) {
  constexpr int kTile = kTileNodes;
  const int nodes = static_cast<int>(graph.size());
  std::vector<int> reach(nodes);  // Past the last neighbour of the node at each place.
  for (int node = 0; node < nodes; ++node) {
    int& end = reach[position[node]];
    for (const int neighbour : graph[node]) end = std::max(end, position[neighbour] + 1);
  }
  int front = 0;
  int touched = 0;
  for (; front + kTile <= nodes - touched; front += kTile) {
    touched = std::max(touched, std::ranges::max(std::span(reach).subspan(front, kTile)));
  }
  const int back = (nodes - touched) / kTile * kTile;
  if (4 * back < nodes) return {};
  for (int& place : position) {
    if (place >= front) place = place < nodes - back ? place + back : front + nodes - 1 - place;
  }
  return position;
}

}  // namespace

TilePattern::TilePattern(const Adjacency& graph, std::span<const int> position)
    : rows_below((graph.size() + kTileNodes - 1) / kTileNodes) {
  std::vector<int> node_at(graph.size());
  for (std::size_t node = 0; node < graph.size(); ++node) {
    node_at[position[node]] = static_cast<int>(node);
  }
  // A row's pattern is the union of paths up the elimination tree, where a column's parent is its
  // first row.
  std::vector<int> last_row(rows_below.size(), -1);
  for (std::size_t place = 0; place < graph.size(); ++place) {
    const int row = static_cast<int>(place / kTileNodes);
    for (const int neighbour : graph[node_at[place]]) {
      for (int column = position[neighbour] / static_cast<int>(kTileNodes);
           column < row && last_row[column] != row; column = rows_below[column].front()) {
        last_row[column] = row;
        rows_below[column].push_back(row);
      }
    }
  }
}

double TilePattern::products() const {
  double count = 0;
  for (const auto& rows : rows_below) {
    count += 0.5 * static_cast<double>((rows.size() + 1) * (rows.size() + 2));
  }
  return count;
}

std::size_t TilePattern::tiles() const {
  std::size_t count = 0;
  for (const auto& rows : rows_below) count += rows.size() + 1;
  return count;
}

std::array<std::size_t, 2> TilePattern::branch_ends() const {
  std::array<std::size_t, 2> best{0, 0};
  // The first row that the columns so far reach is the parent of one of them.
  std::priority_queue<std::size_t, std::vector<std::size_t>, std::greater<>> parents;
  parents.push(rows_below.size());
  for (std::size_t cut = 1; cut < rows_below.size(); ++cut) {
    if (!rows_below[cut - 1].empty()) parents.push(rows_below[cut - 1].front());
    while (parents.top() < cut) parents.pop();
    if (std::min(cut, parents.top() - cut) > std::min(best[0], best[1] - best[0])) {
      best = {cut, parents.top()};
    }
  }
  return best;
}

std::pair<std::vector<int>, TilePattern> fill_reducing_order(const Adjacency& graph) {
  std::vector<int> best = first_indices(graph.size());
  TilePattern fill(graph, best);
  const auto consider = [&](std::vector<int> position, double allowance) {
    if (position.empty()) return;
    TilePattern other(graph, position);
    if (!(other.products() < allowance * fill.products())) return;
    best = std::move(position);
    fill = std::move(other);
  };
  // An order is only tried where a factorisation costs more than finding it.
  if (fill.products() < 50) return {std::move(best), std::move(fill)};
  consider(banded_order(graph), 1);
  consider(from_both_ends(graph, best), 1.3);
  if (fill.products() > 5000 + 10 * static_cast<double>(graph.size())) {
    consider(minimum_degree_order(graph), 1);
  }
  return {std::move(best), std::move(fill)};
}

}  // namespace linf
