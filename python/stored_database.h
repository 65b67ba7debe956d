// How Python shares a C++ database with the library, without copies and without hazards.
//
// The database lies in a Store. Python's lists of images and pairs are ordinary lists, and each
// item's array is a Rows, which points into a store and hands out NumPy views. Three rules hold:
//  - Nothing in a store is ever resized. If Python's lists no longer match it, a new store is made,
//    and the old one lives as long as its views.
//  - The library is never given a store that has views, since another thread could write through
//    them. It gets a new store.
//  - While the library reads a store, a Rows that is asked for a view first takes a copy.
//
// All of this runs under the interpreter lock.
#pragma once

#include <algorithm>
#include <atomic>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "linf/database.h"
#include "value.h"

namespace linf::bindings {

struct Store {
  Database database;
  std::atomic<int> views = 0;
  std::atomic<int> readers = 0;
};

/// Points to `target`, keeps `owner` alive, and is counted in `count` until its last copy goes.
template <typename T>
std::shared_ptr<T> counted_pointer(T& target, std::shared_ptr<void> owner,
                                   std::atomic<int>& count) {
  ++count;
  return {&target, [owner = std::move(owner), &count](T* /*target*/) mutable {
            --count;
            owner.reset();
          }};
}

/// An image's keypoints or a pair's matches: in a store, or else on their own.
template <typename Row>
class Rows {
 public:
  explicit Rows(std::vector<Row> rows) { own(std::move(rows)); }
  Rows(std::shared_ptr<Store> store, std::vector<Row>& rows)
      : store_(std::move(store)), rows_(store_, &rows) {}

  [[nodiscard]] const std::vector<Row>& get() const { return *rows_; }

  /// For a view to keep. Whatever is written through it is seen by get().
  [[nodiscard]] std::shared_ptr<std::vector<Row>> view() {
    if (std::shared_ptr<std::vector<Row>> earlier = view_.lock()) return earlier;
    if (store_ && store_->readers > 0) own(*rows_);
    auto made = store_ ? counted_pointer(*rows_, store_, store_->views)
                       : std::shared_ptr<std::vector<Row>>(rows_.get(), [kept = rows_](auto*) {});
    view_ = made;
    return made;
  }

  /// Copies the rows to `place`, and points there from now on, unless that would cut off a view.
  void copy_to(const std::shared_ptr<Store>& store, std::vector<Row>& place) {
    place = *rows_;
    if (view_.expired()) *this = Rows(store, place);
  }

 private:
  void own(std::vector<Row> rows) {
    rows_ = std::make_shared<std::vector<Row>>(std::move(rows));
    store_.reset();
  }

  std::shared_ptr<Store> store_;
  std::shared_ptr<std::vector<Row>> rows_;
  std::weak_ptr<std::vector<Row>> view_;
};

/// The arrays of Python's list of images or of pairs. Unset if Python has not asked for the list.
template <typename Row>
using ListedRows = std::optional<std::vector<Rows<Row>*>>;

template <typename Row, typename Item>
bool lies_in(const ListedRows<Row>& listed, const std::vector<Item>& items,
             std::vector<Row> Item::*array) {
  return !listed || std::ranges::equal(*listed, items, [&](Rows<Row>* rows, const Item& item) {
    return &rows->get() == &(item.*array);
  });
}

/// Brings `store` up to date with Python's fields, or replaces it, and lends it to the library.
/// `record` has all of those fields but the arrays.
inline std::shared_ptr<Database> lend(std::shared_ptr<Store>& store, const Value& record,
                                      const ListedRows<Keypoint>& keypoints,
                                      const ListedRows<Match>& matches) {
  const bool has_fields = !std::get<Record>(record.held).empty();
  if (store->views == 0 && (store->readers == 0 || !has_fields) &&
      lies_in(keypoints, store->database.images, &DatabaseImage::keypoints) &&
      lies_in(matches, store->database.pairs, &ImagePair::matches)) {
    set_fields(store->database, record);
  } else {
    const auto next = std::make_shared<Store>();
    Database& database = next->database;
    database = store->database;
    set_fields(database, record);
    for (std::size_t i = 0; keypoints && i < keypoints->size(); ++i)
      (*keypoints)[i]->copy_to(next, database.images[i].keypoints);
    for (std::size_t i = 0; matches && i < matches->size(); ++i)
      (*matches)[i]->copy_to(next, database.pairs[i].matches);
    store = next;
  }
  return counted_pointer(store->database, store, store->readers);
}

}  // namespace linf::bindings
