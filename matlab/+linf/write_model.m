function notes = write_model(path, model, varargin)
%WRITE_MODEL Write a model, whole or not at all.
%   NOTES = linf.write_model(PATH, MODEL, ...)
%
%   MODEL is from linf.read_model, or any struct with a scene. Ids, colours and lenses are taken
%   afresh from the file that was read, which must still be there. NOTES says what the format
%   could not hold. Name-value pairs: format, and removed, the observations to leave out.
  [model, source] = linf.internal.take_source(model);
  notes = linf.internal.invoke('write_model', 'path', path, 'model', model, ...
      'options', linf.internal.named(varargin), 'origin', source.path, ...
      'origin_options', source.options);
end
