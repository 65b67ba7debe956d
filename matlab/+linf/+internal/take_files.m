function [fields, files] = take_files(fields)
%TAKE_FILES Remove 'output' and 'report' from a struct, and return them as one of their own.
  [fields, files.output] = linf.internal.take(fields, 'output');
  [fields, files.report] = linf.internal.take(fields, 'report');
end
