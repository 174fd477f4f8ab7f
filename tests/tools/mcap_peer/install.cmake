# Installs the pinned packages into FOLDER, with the program NPM. It is a test of its own because the
# others have no network. Without the packages, mcap_peer_test skips.
file(COPY ${CMAKE_CURRENT_LIST_DIR}/package.json ${CMAKE_CURRENT_LIST_DIR}/package-lock.json
  DESTINATION ${FOLDER})
file(SHA256 ${FOLDER}/package-lock.json wanted)
if(EXISTS ${FOLDER}/node_modules/${wanted})
  return()
endif()
execute_process(COMMAND ${NPM} ci --ignore-scripts --no-audit --no-fund --prefer-offline
  WORKING_DIRECTORY ${FOLDER} RESULT_VARIABLE failure TIMEOUT 240)
if(failure)
  file(REMOVE_RECURSE ${FOLDER}/node_modules)
  message("Skipped: npm could not install @mcap/core")
else()
  file(TOUCH ${FOLDER}/node_modules/${wanted})
endif()
