custom_target(
  'real8_modules',
  command: make_modules + real8_args,
  install_dir: include_dir / 'real8',
  kwargs: module_target,
)
