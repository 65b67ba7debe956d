function program = vision_program(varargin)
%VISION_PROGRAM Call a library function that makes a program, and give it sparse matrices.
  program = linf.internal.invoke(varargin{:});
  for name = {'numerator_u', 'numerator_v', 'denominator'}
    program.(name{1}).matrix = from_entries(program.(name{1}).matrix);
  end
  program.constraint_matrix = from_entries(program.constraint_matrix);
end

function matrix = from_entries(list)
  matrix = sparse(list.rows, list.columns, list.values, list.shape(1), list.shape(2));
end
