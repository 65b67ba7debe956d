function fields = named(pairs)
%NAMED A struct from a cell array of name-value pairs, which a struct may precede.
  fields = struct();
  if ~isempty(pairs) && isstruct(pairs{1})
    fields = pairs{1};
    pairs = pairs(2:end);
  end
  for i = 1:2:numel(pairs)
    if i == numel(pairs) || ~isvarname(pairs{i})
      error('linf:error', 'options must come as pairs of a name and a value');
    end
    fields.(char(pairs{i})) = pairs{i + 1};
  end
end
