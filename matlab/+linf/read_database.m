function database = read_database(path)
%READ_DATABASE Read a COLMAP database, which is never changed.
%   DATABASE = linf.read_database(PATH)
%
%   DATABASE has the struct arrays intrinsics, images, pairs, positions, gravity, rigs and frames.
  database = linf.internal.invoke('read_database', 'path', path);
end
