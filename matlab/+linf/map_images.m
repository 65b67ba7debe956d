function models = map_images(database, varargin)
%MAP_IMAGES Make finished models of the images.
%   MODELS = linf.map_images(DATABASE, ...)
%
%   A stage of linf.reconstruct. Name-value pairs:
%   @Mapping@
  models = linf.internal.invoke('map_images', linf.internal.split(varargin), ...
      'database', database);
end
