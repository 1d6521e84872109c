def remembered_options(path):
    return None
