// The MEX gateway: result = gateway(name, arguments). It translates MATLAB values for
// bindings/value.h, and the functions of +linf hold the API.
//
// Indices count from 1. A stack of matrices, n x 3 x 4 elsewhere, is 3 x 4 x n here.
#include <mex.h>

#include <exception>
#include <string>

#include "linf/error.h"
#include "value.h"

namespace linf::bindings {
namespace {

// Calls visit(by_rows, by_columns) with both offsets of each entry of a stack of matrices.
template <typename Visit>
void for_each_entry(std::size_t count, std::size_t rows, std::size_t columns, const Visit& visit) {
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t page = i - i % (rows * columns);
    visit(i, page + (i - page) / columns + rows * (i % columns));
  }
}

Array array_from_matlab(const mxArray* array) {
  const mwSize* const size = mxGetDimensions(array);
  const auto rows = static_cast<std::size_t>(size[0]);
  const auto columns = static_cast<std::size_t>(size[1]);
  Array result{{rows, columns}, std::vector<double>(mxGetNumberOfElements(array))};
  if (mxGetNumberOfDimensions(array) == 3) result.shape.insert(result.shape.begin(), size[2]);
  const auto copy = [&]<typename Number>(std::vector<Number>& target) {
    const auto* const data = static_cast<const Number*>(mxGetData(array));
    for_each_entry(target.size(), rows, columns,
                   [&](std::size_t to, std::size_t from) { target[to] = data[from]; });
  };
  if (mxIsInt64(array)) {
    std::vector<std::int64_t> ids(result.data.size());
    copy(ids);
    return Array::of_integers(result.shape, ids.data(), ids.data() + ids.size());
  }
  copy(result.data);
  return result;
}

Value from_matlab(const mxArray* array) {
  if (array == nullptr) return {};
  const std::size_t count = mxGetNumberOfElements(array);
  if (mxIsChar(array)) {
    char* const text = mxArrayToString(array);
    Value value{std::string(text != nullptr ? text : "")};
    mxFree(text);
    return value;
  }
  if (mxIsLogicalScalar(array)) return {static_cast<bool>(mxIsLogicalScalarTrue(array))};
  if (mxIsUint8(array)) {
    const auto* const bytes = static_cast<const char*>(mxGetData(array));
    return {Bytes(bytes, bytes + count)};
  }
  if (mxIsCell(array) || mxIsStruct(array)) {
    List list;
    for (mwIndex i = 0; i < static_cast<mwIndex>(count); ++i) {
      if (mxIsCell(array)) {
        list.push_back(from_matlab(mxGetCell(array, i)));
        continue;
      }
      Record record;
      for (int field = 0; field < mxGetNumberOfFields(array); ++field) {
        record.push_back({mxGetFieldNameByNumber(array, field),
                          from_matlab(mxGetFieldByNumber(array, i, field))});
      }
      list.emplace_back().held = std::move(record);
    }
    if (mxIsStruct(array) && count == 1) return std::move(list[0]);
    return {std::move(list)};
  }
  if (!(mxIsDouble(array) || mxIsInt64(array)) || mxIsComplex(array) || mxIsSparse(array) ||
      mxGetNumberOfDimensions(array) > 3) {
    throw Error(std::string("expected real numbers in at most three dimensions, not this ") +
                (mxIsComplex(array) ? "complex " : "") + mxGetClassName(array) + " array");
  }
  return {array_from_matlab(array)};
}

struct ToMatlab {
  mxArray* operator()(const Value& value) const { return std::visit(*this, value.held); }
  mxArray* operator()(std::monostate) const { return mxCreateDoubleMatrix(0, 0, mxREAL); }
  // These go only to a caller that holds objects.
  mxArray* operator()(const Object&) const { return nullptr; }
  mxArray* operator()(const View&) const { return nullptr; }
  mxArray* operator()(bool truth) const { return mxCreateLogicalScalar(truth); }
  mxArray* operator()(const std::string& text) const { return mxCreateString(text.c_str()); }
  mxArray* operator()(const Bytes& bytes) const {
    return numbers({bytes.size()}, bytes, mxUINT8_CLASS);
  }
  mxArray* operator()(const Record& record) const { return struct_array({Value{record}}); }

  mxArray* operator()(const Array& array) const {
    return array.exact.empty() ? numbers(array.shape, array.data, mxDOUBLE_CLASS)
                               : numbers(array.shape, array.exact, mxINT64_CLASS);
  }

  template <typename Number>
  static mxArray* numbers(const std::vector<std::size_t>& shape, const std::vector<Number>& source,
                          mxClassID type) {
    std::vector<mwSize> size(shape.begin(), shape.end());
    if (size.size() == 3) size = {size[1], size[2], size[0]};
    size.resize(3, 1);
    mxArray* const result = mxCreateNumericArray(3, size.data(), type, mxREAL);
    auto* const data = static_cast<Number*>(mxGetData(result));
    for_each_entry(source.size(), size[0], size[1],
                   [&](std::size_t from, std::size_t to) { data[to] = source[from]; });
    return result;
  }

  mxArray* operator()(const List& list) const {
    if (!list.empty() && std::holds_alternative<Record>(list[0].held)) return struct_array(list);
    mxArray* const cell = mxCreateCellMatrix(std::ssize(list), 1);
    for (mwIndex i = 0; const Value& item : list) mxSetCell(cell, i++, (*this)(item));
    return cell;
  }

  // The records of a list all have the same fields.
  [[nodiscard]] mxArray* struct_array(const List& records) const {
    mxArray* const result = mxCreateStructMatrix(std::ssize(records), 1, 0, nullptr);
    for (const Field& field : std::get<Record>(records[0].held)) {
      mxAddField(result, field.name.c_str());
    }
    for (mwIndex i = 0; const Value& record : records) {
      for (const Field& field : std::get<Record>(record.held)) {
        mxSetField(result, i, field.name.c_str(), (*this)(field.value));
      }
      ++i;
    }
    return result;
  }
};

}  // namespace
}  // namespace linf::bindings

void mexFunction(int /*output_count*/, mxArray* outputs[], int input_count,
                 const mxArray* inputs[]) {
  using namespace linf::bindings;
  // Raising a MATLAB error may skip destructors, so nothing that has one is alive by then.
  static std::string failure;
  try {
    if (input_count != 2 || !mxIsChar(inputs[0])) throw linf::Error("expected a name and a struct");
    // The worker threads outlive a call, so their code must stay loaded.
    if (!mexIsLocked()) mexLock();
    const std::string function = std::get<std::string>(from_matlab(inputs[0]).held);
    outputs[0] = ToMatlab()(call(function, from_matlab(inputs[1]), {.first_index = 1}));
    return;
  } catch (const std::exception& error) {
    failure = error.what();
  }
  mexErrMsgIdAndTxt("linf:error", "%s", failure.c_str());
}
