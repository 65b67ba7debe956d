function revision = revise_models(database, models, varargin)
%REVISE_MODELS Try other lenses, loops and joints for the models of map_images.
%   REVISION = linf.revise_models(DATABASE, MODELS, ...)
%
%   A stage of linf.reconstruct. Name-value pairs:
%   @Mapping@
  revision = linf.internal.invoke('revise_models', linf.internal.split(varargin), ...
      'database', database, 'models', models);
end
