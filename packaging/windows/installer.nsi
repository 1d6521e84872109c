; A per-user installer, which needs no administrator. installers.py defines VERSION, SOURCE, ICON and TARGET.
Unicode true
ManifestDPIAware true
RequestExecutionLevel user
SetCompressor /SOLID lzma
!include "MUI2.nsh"

!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\RiserScope"
!define RECORD_TYPE "RiserScope.Record"
!define WINDOW "$INSTDIR\riserscope-window.exe"
!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_FINISHPAGE_RUN "${WINDOW}"
!define MUI_UNCONFIRMPAGE_TEXT_TOP "RiserScope will be removed. Your projects, recordings and settings stay."

Name "RiserScope ${VERSION}"
OutFile "${TARGET}"
; There is no page for choosing the folder, so the program never shares one with users' files.
InstallDir "$LOCALAPPDATA\Programs\RiserScope"
VIProductVersion "${VERSION}.0"
VIAddVersionKey "ProductName" "RiserScope"
VIAddVersionKey "FileDescription" "RiserScope installer"
VIAddVersionKey "FileVersion" "${VERSION}"
VIAddVersionKey "LegalCopyright" "The RiserScope project"

!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE "English"

; RiserScope is offered under "Open with", and takes no file type from another program.
!macro Offer SUFFIX
    WriteRegStr HKCU "Software\Classes\${SUFFIX}\OpenWithProgids" "${RECORD_TYPE}" ""
!macroend
!macro Withdraw SUFFIX
    DeleteRegValue HKCU "Software\Classes\${SUFFIX}\OpenWithProgids" "${RECORD_TYPE}"
!macroend
!macro EachSuffix ACTION
    !insertmacro ${ACTION} ".tdms"
    !insertmacro ${ACTION} ".lvm"
    !insertmacro ${ACTION} ".uff"
    !insertmacro ${ACTION} ".unv"
    !insertmacro ${ACTION} ".h5"
!macroend

; Only the program's own files. A running program cannot be deleted, and may be recording, so that stops it.
!macro RemoveProgram
    ClearErrors
    Delete "${WINDOW}"
    IfErrors +3
    Delete "$INSTDIR\riserscope.exe"
    IfErrors 0 +3
        MessageBox MB_OK|MB_ICONSTOP "Close RiserScope first." /SD IDOK
        Abort
    RMDir /r "$INSTDIR\_internal"
    Delete "$INSTDIR\THIRD-PARTY-LICENCES.txt"
!macroend

Section
    !insertmacro RemoveProgram
    SetOutPath "$INSTDIR"
    File /r "${SOURCE}\*.*"
    WriteUninstaller "$INSTDIR\uninstall.exe"
    ; The shortcut starts in this folder.
    SetOutPath "$DOCUMENTS"
    CreateShortcut "$SMPROGRAMS\RiserScope.lnk" "${WINDOW}"
    WriteRegStr HKCU "Software\Classes\${RECORD_TYPE}" "" "Measurement record"
    WriteRegStr HKCU "Software\Classes\${RECORD_TYPE}\DefaultIcon" "" "${WINDOW},0"
    WriteRegStr HKCU "Software\Classes\${RECORD_TYPE}\shell\open\command" "" '"${WINDOW}" open "%1"'
    !insertmacro EachSuffix Offer
    WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayName" "RiserScope"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayVersion" "${VERSION}"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayIcon" "${WINDOW}"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "UninstallString" '"$INSTDIR\uninstall.exe"'
    WriteRegStr HKCU "${UNINSTALL_KEY}" "QuietUninstallString" '"$INSTDIR\uninstall.exe" /S'
    WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoModify" 1
    WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoRepair" 1
SectionEnd

Section "Uninstall"
    !insertmacro RemoveProgram
    Delete "$INSTDIR\uninstall.exe"
    RMDir "$INSTDIR"
    Delete "$SMPROGRAMS\RiserScope.lnk"
    !insertmacro EachSuffix Withdraw
    DeleteRegKey HKCU "Software\Classes\${RECORD_TYPE}"
    DeleteRegKey HKCU "${UNINSTALL_KEY}"
SectionEnd
