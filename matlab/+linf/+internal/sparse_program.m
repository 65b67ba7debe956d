function program = sparse_program(program)
%SPARSE_PROGRAM A fractional program with each matrix as a list of its entries.
  for name = {'numerator_u', 'numerator_v', 'denominator'}
    if isfield(program, name{1}) && isfield(program.(name{1}), 'matrix')
      program.(name{1}).matrix = entries(program.(name{1}).matrix);
    end
  end
  if isfield(program, 'constraint_matrix')
    program.constraint_matrix = entries(program.constraint_matrix);
  end
end

function list = entries(matrix)
  [rows, columns, values] = find(matrix);
  list = struct('shape', size(matrix), 'rows', rows, 'columns', columns, 'values', double(values));
end
