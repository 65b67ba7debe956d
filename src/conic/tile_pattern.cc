// Symbolic analysis for TileCholesky: the fill of an order, and the choice of one.
#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <algorithm>
#include <numeric>

#include "conic/tile_cholesky.h"

namespace linf::conic {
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

std::vector<int> fill_reducing_order(const Adjacency& graph) {
  std::vector<int> best(graph.size());
  std::iota(best.begin(), best.end(), 0);
  double least = TilePattern(graph, best).products();
  // An ordering is only tried where a factorisation costs more than finding the order.
  for (const auto& [order_of, worthwhile] :
       {std::pair{&banded_order, 50.0}, std::pair{&minimum_degree_order, 5000.0}}) {
    if (least < worthwhile) break;
    std::vector<int> position = order_of(graph);
    const double products = TilePattern(graph, position).products();
    if (products < least) {
      least = products;
      best = std::move(position);
    }
  }
  return best;
}

}  // namespace linf::conic
